"""Refusals that many parts word alike."""

import difflib
from collections.abc import Iterable

from salmonbook.errors import InputError


def check_format(source: object, found: object, known: int) -> None:
    """Refuse a stored file whose format version this release cannot read."""
    if not str(found).isdecimal():
        raise InputError(f'{source} has the format "{found}". Write `format: {known}`.')
    if int(str(found)) > known:
        raise InputError(
            f"{source} has format {found}, and this salmonbook reads up to format {known}. "
            "Install a newer salmonbook."
        )


def no_such(kind: str, name: str, known: Iterable[str]) -> InputError:
    """An error for a name that does not exist, with the nearest one that does."""
    choices = list(dict.fromkeys(map(str, known)))
    nearest = [choice for choice in choices if choice.lower() == str(name).lower()]
    nearest = nearest or difflib.get_close_matches(str(name), choices, n=1, cutoff=0.5)
    listed = ", ".join(choices[:25]) + (", ..." if len(choices) > 25 else "")
    hint = f'Did you mean "{nearest[0]}"?' if nearest else f"The choices are: {listed}."
    return InputError(f'There is no {kind} named "{name}". {hint}')
