"""A parameter's value, from the command line's text."""

from typing import Any, Literal

import pytest

from salmonbook import InputError
from salmonbook._support.kinds import (
    CV,
    Count,
    Positive,
    PositiveSpread,
    Probability,
    Rate,
    Spread,
    Trials,
    checked,
)


@pytest.mark.parametrize(
    ("kind", "given", "value"),
    [
        (Rate, "0.3", 0.3),
        (Count, "1e3", 1000),
        (Rate | None, "None", None),
        (Positive, "3,500", 3500),
        (Positive | None, " 3 500 ", 3500),
        (Positive, "3\u202f500", 3500),
        (Positive, "1,200,000.5", 1200000.5),
        (Positive, "3.500", 3.5),
        (Trials, "2,000", 2000),
        (Probability, "90%", 0.9),
        (Rate | None, "90\u00a0%", 0.9),
        (Rate, "0.7%", 0.007),
        (CV, "150 %", 1.5),
        (Spread, "0%", 0),
        (PositiveSpread, "40%", 0.4),
        (list[Positive], "1,800", [1, 800]),
        (str, "3,500", "3,500"),
        (bool, "Off", False),
        (bool, "yes", True),
        (list[int], "[4, 5]", [4, 5]),
        (list[int], 4, [4]),
        (dict[int, Rate], "4=0.6,5=0.4", {4: 0.6, 5: 0.4}),
        (dict[str, str], "{'spawners': 'Weir'}", {"spawners": "Weir"}),
        (Literal["ricker", "power"], "power", "power"),
        (Any, "[1, 2]", [1, 2]),
        (Any, "print(1)", "print(1)"),
    ],
)
def test_a_value_becomes_its_kind(kind, given, value):
    assert repr(checked("goal", kind, given)) == repr(value)


@pytest.mark.parametrize(
    ("kind", "given", "advice"),
    [
        (Rate, "30", "Give a fraction from 0 to 1"),
        (Rate, "nan", "Give a fraction"),
        (Rate, True, "Give a fraction"),
        (Probability, 1, "between 0 and 1"),
        (Count, "2.5", "Give a whole number"),
        (Positive, "3,5", "only mark thousands.*Give a number above 0"),
        (Positive, "0,500", "only mark thousands"),
        (Positive, "35,00", "only mark thousands"),
        (Positive, "3500,000", "only mark thousands"),
        (Positive, "1.200,5", "only mark thousands"),
        (Positive, "1 200,500", "only mark thousands"),
        (Positive, "300, 500", "only mark thousands"),
        (Positive, "-3,500", "Give a number above 0"),
        (Positive | None, "90%", "cannot be a percent"),
        (Trials, "2000%", "cannot be a percent"),
        (Spread, "1,500", "a point for its decimals"),
        (Rate, "2,5%", "a point for its decimals"),
        (Rate, "110%", "Give a fraction"),
        (Rate | None, "%", "Give a fraction"),
        (list[Positive], "500 800", "Give a list"),
        (dict[str, Positive], "A=1,200", "Give pairs"),
        (bool, "maybe", "Give true or false"),
        (list[int], [], "Give a list"),
        (dict[int, Rate], "4", "Give pairs"),
        (dict[int, Rate], "4=0.5,4.0=0.5", '"4" twice'),
        (Literal["ricker", "power"], "Power", "Give one of ricker, power"),
    ],
)
def test_a_wrong_value_is_refused_with_what_to_give(kind, given, advice):
    with pytest.raises(InputError, match=f"The parameter goal .*{advice}"):
        checked("goal", kind, given)
