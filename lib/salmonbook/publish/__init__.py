"""Stage, execute and render the book. Nothing here knows any fisheries science."""

__all__: list[str] = []  # reached through the command line only
