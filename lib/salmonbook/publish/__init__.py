"""Stage, execute and render the book. Nothing here knows any fisheries science."""
