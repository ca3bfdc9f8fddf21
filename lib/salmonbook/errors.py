"""The one error that means "the input is wrong", as opposed to "the program failed"."""

__all__ = ["InputError"]


class InputError(ValueError):
    """Something that the user gave is wrong. The message says where, what, and what to do."""
