"""The kinds of value that a parameter or an option can have, and checking one.

A kind is a type annotation: `bool`, `str`, `int`, `float`, a `Literal` of choices, or one of those
named here; or a `list` or `dict` of those; or any of them `| None`. `Any` means that none is declared.

Where one number is wanted, it can be typed as people write it: "3,500", "3 500", or for a fraction
"90%". The numbers of a list or a dict are plain, since there a comma parts the values.
"""

import ast
import math
import re
import types
import typing
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from salmonbook.errors import InputError

# Each is Annotated[its type, its description in an error, the test that a value must pass].
Rate = Annotated[float, "a fraction from 0 to 1, such as 0.3", lambda x: 0 <= x <= 1]
Survival = Annotated[float, "a fraction above 0 and at most 1, such as 0.02", lambda x: 0 < x <= 1]
Probability = Annotated[float, "a fraction between 0 and 1, such as 0.9", lambda x: 0 < x < 1]
Positive = Annotated[float, "a number above 0", lambda x: 0 < x <= 1e12]
NonNegative = Annotated[float, "a number of 0 or more", lambda x: 0 <= x <= 1e12]
CV = Annotated[float, "a fraction from 0 to 3, such as 0.15", lambda x: 0 <= x <= 3]
# A CV, or the sd of a log, that can be of any size.
Spread = Annotated[float, "a number of 0 or more, such as 0.2", lambda x: 0 <= x <= 1e12]
PositiveSpread = Annotated[float, "a number above 0, such as 0.4", lambda x: 0 < x <= 1e12]
Count = Annotated[int, "a whole number from 1 to 10,000", lambda x: 1 <= x <= 10**4]
Trials = Annotated[int, "a whole number from 10 to 20,000", lambda x: 10 <= x <= 20_000]
Years = Annotated[int, "a whole number of years from 4 to 200", lambda x: 4 <= x <= 200]
Seed = Annotated[int, "a whole number from 0 to 4,000,000,000", lambda x: 0 <= x <= 4 * 10**9]
File = Annotated[str, "the path of a file that exists", lambda x: Path(x).expanduser().is_file()]

_FRACTIONS = (Rate, Survival, Probability, CV, Spread, PositiveSpread)
_SPACES = re.compile(r"\s")  # with those that spreadsheets put in numbers, such as U+202F
_DIGITS_APART = re.compile(r"[+-]?[\d.]+(?:[, ]+[\d.]+)+")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(?:(?:,\d{3})+|(?: \d{3})+)(?:\.\d*)?")
_PLAIN_DECIMAL = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)")

_UNIONS = (typing.Union, types.UnionType)  # Python has two classes for `KIND | None`
_WORDS_FOR_NONE = ("None", "null", "")
_WORDS_FOR_TRUE = ("true", "yes", "1", "on")
_WORDS_FOR_FALSE = ("false", "no", "0", "off")
_DESCRIPTIONS: dict[object, str] = {bool: "true or false", str: "some text", int: "a whole number"}


class Typed(str):
    """A value in a parameter file, as it was typed. `guess` is what YAML would take it for."""

    guess: object


class _RepeatedKey(ValueError):
    """Two pairs of a dict have the same name."""


class _Unclear(ValueError):
    """A number is typed in a way that could be misread. The message says why."""


@dataclass(frozen=True)
class Parameter:
    """One of a chapter's parameters, as its notebook declares it."""

    name: str
    kind: object
    default: object
    meaning: str

    @property
    def is_file(self) -> bool:
        return self.kind == File or File in typing.get_args(self.kind)

    @property
    def has_no_kind(self) -> bool:
        return self.kind is Any

    def check(self, value: object) -> object:
        """The value as its kind, from the command line's text or from a parameter file."""
        return checked(self.name, self.kind, value)


def checked(name: str, kind: object, value: object) -> Any:
    """The value as its kind, or else an `InputError` that says what the parameter `name` takes."""
    try:
        return _convert(_as_plain_number(value, kind), kind)
    except _Unclear as reason:
        raise InputError(
            f'The parameter {name} cannot be "{value}". {reason} Give {describe(kind)}.'
        ) from None
    except _RepeatedKey as key:
        raise InputError(f'The parameter {name} has "{key}" twice. Keep one.') from None
    except (ValueError, TypeError, OSError, OverflowError):
        raise InputError(
            f'The parameter {name} cannot be "{value}". Give {describe(kind)}.'
        ) from None


def describe(kind: object) -> str:
    """The kind in words that can follow "Give"."""
    origin = typing.get_origin(kind)
    parts = typing.get_args(kind)
    if origin is Annotated:
        _, description, _ = parts
        return description
    if origin in _UNIONS:
        return describe(parts[0])
    if origin is Literal:
        return "one of " + ", ".join(parts)
    if origin is list:
        return f"a list with commas between its values, each {describe(parts[0])}"
    if origin is dict:
        _, value_kind = parts
        return f"pairs such as NAME=VALUE,NAME=VALUE, with each value {describe(value_kind)}"
    return _DESCRIPTIONS.get(kind, "a number")


def _as_plain_number(value: object, kind: object) -> object:
    """Where the kind is one number, "3,500" as "3500" and "90%" as "90e-2". Else the value itself."""
    if typing.get_origin(kind) in _UNIONS:
        kind = typing.get_args(kind)[0]
    base_kind = typing.get_args(kind)[0] if typing.get_origin(kind) is Annotated else kind
    if base_kind not in (int, float) or not isinstance(value, str):
        return value

    text = _SPACES.sub(" ", value).strip()
    digits = text.removesuffix("%").rstrip()
    if _DIGITS_APART.fullmatch(digits):
        # As a fraction, "1,500" is far more likely to mean one and a half.
        if kind in _FRACTIONS:
            raise _Unclear("Write one number, with a point for its decimals.")
        if not _THOUSANDS.fullmatch(digits):
            raise _Unclear(
                "A comma or a space can only mark thousands, as in 3,500, "
                "and decimals need a point, as in 3.5."
            )
        digits = digits.replace(",", "").replace(" ", "")
    if not _PLAIN_DECIMAL.fullmatch(digits):
        return value
    if not text.endswith("%"):
        return digits
    if kind not in _FRACTIONS:
        raise _Unclear("It is not a fraction, so it cannot be a percent.")
    return f"{digits}e-2"  # dividing would round twice, and make 0.7% differ from 0.007


def _convert(value: object, kind: object) -> object:
    """The value as its kind. If it cannot be one, this raises an error that `checked` words."""
    origin = typing.get_origin(kind)
    parts = typing.get_args(kind)
    if origin in _UNIONS:
        is_absent = value is None or (isinstance(value, str) and value in _WORDS_FOR_NONE)
        return None if is_absent else _convert(value, parts[0])
    if origin is Annotated:
        base_kind, _, is_allowed = parts
        value = _convert(value, base_kind)
        if not is_allowed(value):
            raise ValueError
        return value
    if origin is Literal:
        return _as_choice(value, choices=parts)
    if origin is list:
        return _as_list(value, *parts)
    if origin is dict:
        return _as_dict(value, *parts)
    if kind is bool:
        return _as_bool(value)
    if kind is Any:
        return _as_literal(value)
    return _as_text_or_number(value, kind)


def _as_choice(value: object, choices: Collection[object]) -> object:
    if isinstance(value, Typed) and value in choices:
        return str(value)
    value = _as_yaml_reads(value)
    if value not in choices:
        raise ValueError
    return value


def _as_list(value: object, item_kind: object) -> list[object]:
    """From a list, from text such as "4,5" or "[4, 5]", or from one value."""
    if isinstance(value, str):
        value = value.strip("[] ").split(",")
    items = value if isinstance(value, list | tuple) else [value]
    if not items:
        raise ValueError
    return [_convert(item, item_kind) for item in items]


def _as_dict(value: Any, key_kind: object, item_kind: object) -> Mapping[object, object]:
    """From text with pairs, or from whatever `dict` takes, such as a pandas Series."""
    pairs = _pairs_in(value) if isinstance(value, str) else dict(value).items()
    converted = {}
    for given_key, item in pairs:
        key = _convert(given_key, key_kind)
        if key in converted:
            raise _RepeatedKey(key)
        converted[key] = _convert(item, item_kind)
    return converted


def _pairs_in(text: str) -> list[tuple[str, str]]:
    """The names and values in text such as "4=0.6,5=0.4" or "{'4': 0.6, '5': 0.4}".

    A name may hold a comma, as in "Birch, Upper=2000". But in "A=1,200,B=5", 200 starts no name.
    """
    pairs = []
    start_of_name = ""
    for part in filter(None, text.strip("{} ").split(",")):
        if not re.search("[=:]", part) and re.search(r"[^\W\d]", part) and not start_of_name:
            start_of_name = f"{part},"
            continue
        if re.fullmatch(r"\d{3}", part):
            raise _Unclear("Here a comma parts the pairs, so write 1200 for 1,200.")
        key, item = re.split(r"[=:]", part, maxsplit=1)
        pairs.append(((start_of_name + key).strip("'\" "), item.strip("'\" ")))
        start_of_name = ""
    if start_of_name:
        raise ValueError
    return pairs


def _as_bool(value: object) -> bool:
    word = str(value).lower()
    if word not in _WORDS_FOR_TRUE + _WORDS_FOR_FALSE:
        raise ValueError
    return word in _WORDS_FOR_TRUE


def _as_literal(value: object) -> object:
    """With no kind declared: what Python reads the value as, or else its text."""
    value = _as_yaml_reads(value)
    try:
        return ast.literal_eval(value if isinstance(value, str) else repr(value))
    except (ValueError, SyntaxError):
        return str(value)


def _as_text_or_number(value: Any, kind: object) -> str | int | float:
    if isinstance(value, bool | list | dict) or value is None:
        raise ValueError
    if kind is str:
        return str(value)
    number = float(value)
    if not math.isfinite(number):
        raise ValueError
    if number.is_integer():
        return int(number)
    if kind is int:
        raise ValueError
    return number


def _as_yaml_reads(value: object) -> object:
    """A parameter file's value, with YAML's guesses in place of what was typed."""
    if isinstance(value, Typed):
        return value.guess
    if isinstance(value, dict):
        return {_as_yaml_reads(key): _as_yaml_reads(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_as_yaml_reads(item) for item in value]
    return value
