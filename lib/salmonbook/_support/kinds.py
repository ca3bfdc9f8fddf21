"""The kinds of value that a parameter or an option can have, and checking one."""

import ast
import math
import re
import types
import typing
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from salmonbook.errors import InputError

Rate = Annotated[float, "a fraction from 0 to 1, such as 0.3", lambda x: 0 <= x <= 1]
Survival = Annotated[float, "a fraction above 0 and at most 1, such as 0.02", lambda x: 0 < x <= 1]
Probability = Annotated[float, "a fraction between 0 and 1, such as 0.9", lambda x: 0 < x < 1]
Positive = Annotated[float, "a number above 0", lambda x: 0 < x <= 1e12]
NonNegative = Annotated[float, "a number of 0 or more", lambda x: 0 <= x <= 1e12]
CV = Annotated[float, "a fraction from 0 to 3, such as 0.15", lambda x: 0 <= x <= 3]
Count = Annotated[int, "a whole number from 1 to 10,000", lambda x: 1 <= x <= 10**4]
Trials = Annotated[int, "a whole number from 10 to 20,000", lambda x: 10 <= x <= 20_000]
Years = Annotated[int, "a whole number of years from 4 to 200", lambda x: 4 <= x <= 200]
Seed = Annotated[int, "a whole number from 0 to 4,000,000,000", lambda x: 0 <= x <= 4 * 10**9]
File = Annotated[str, "the path of a file that exists", lambda x: Path(x).expanduser().is_file()]


class Typed(str):
    """A value in a parameter file, as it was typed. `guess` is what YAML would take it for."""

    guess: Any


class _Twice(ValueError):
    pass


@dataclass(frozen=True)
class Parameter:
    name: str
    kind: Any
    default: Any
    meaning: str

    @property
    def is_file(self) -> bool:
        return self.kind == File or File in typing.get_args(self.kind)

    def check(self, value: Any) -> Any:
        """The value as its kind, from the command line's text or from a parameter file."""
        try:
            return _convert(value, self.kind)
        except _Twice as error:
            raise InputError(f'The parameter {self.name} has "{error}" twice. Keep one.') from None
        except (ValueError, TypeError, OSError, OverflowError):
            raise InputError(
                f'The parameter {self.name} cannot be "{value}". Give {describe(self.kind)}.'
            ) from None


def checked(name: str, kind: Any, value: Any) -> Any:
    return Parameter(name, kind, None, "").check(value)


def _parts(kind: Any) -> tuple[Any, tuple]:
    origin = typing.get_origin(kind)
    return typing.Union if origin is types.UnionType else origin, typing.get_args(kind)


def describe(kind: Any) -> str:
    origin, parts = _parts(kind)
    if origin is Annotated:
        return parts[1]
    if origin is typing.Union:
        return describe(parts[0])
    if origin is Literal:
        return "one of " + ", ".join(parts)
    if origin is list:
        return f"a list with commas between its values, each {describe(parts[0])}"
    if origin is dict:
        return f"pairs such as NAME=VALUE,NAME=VALUE, with each value {describe(parts[1])}"
    return {bool: "true or false", str: "some text", int: "a whole number"}.get(kind, "a number")


def _convert(value: Any, kind: Any) -> Any:
    origin, parts = _parts(kind)
    if origin is typing.Union:
        absent = value is None or (isinstance(value, str) and value in ("None", "null", ""))
        return None if absent else _convert(value, parts[0])
    if origin is Annotated or origin is Literal:
        value = _convert(value, parts[0]) if origin is Annotated else _guessed(value, parts)
        if not (parts[2](value) if origin is Annotated else value in parts):
            raise ValueError
        return value
    if origin is list:
        items = value.strip("[] ").split(",") if isinstance(value, str) else value
        items = items if isinstance(items, list | tuple) else [items]
        if not items:
            raise ValueError
        return [_convert(item, parts[0]) for item in items]
    if origin is dict:
        if isinstance(value, str):
            pairs = [
                re.split(r"[=:]", pair, maxsplit=1)
                for pair in value.strip("{} ").split(",")
                if pair
            ]
            pairs = [[key.strip("'\" "), item.strip("'\" ")] for key, item in pairs]
        else:
            pairs = [list(pair) for pair in dict(value).items()]
        found = {}
        for key, item in pairs:
            if (key := _convert(key, parts[0])) in found:
                raise _Twice(key)
            found[key] = _convert(item, parts[1])
        return found
    if kind is bool:
        return bool(
            ("false", "true", "no", "yes", "0", "1", "off", "on").index(str(value).lower()) % 2
        )
    if kind is Any:
        value = _guessed(value)
        try:
            return ast.literal_eval(value if isinstance(value, str) else repr(value))
        except (ValueError, SyntaxError):
            return str(value)
    if isinstance(value, bool | list | dict) or value is None:
        raise ValueError
    if kind is str:
        return str(value)
    number = float(value)
    if not math.isfinite(number) or (kind is int and not number.is_integer()):
        raise ValueError
    return int(number) if number.is_integer() else number


def _guessed(value: Any, choices: tuple = ()) -> Any:
    """A file's value where no kind is declared for it, or only some `choices`."""
    if isinstance(value, Typed):
        return str(value) if value in choices else value.guess
    if isinstance(value, dict):
        return {_guessed(key): _guessed(item) for key, item in value.items()}
    return list(map(_guessed, value)) if isinstance(value, list) else value
