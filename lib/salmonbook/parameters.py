"""The kinds of a chapter's parameters.

In a notebook's `parameters` cell, each parameter is a comment that gives its meaning, and then
`name: Kind = default`.
"""

from typing import Literal

from salmonbook._support.kinds import (
    CV,
    Count,
    File,
    NonNegative,
    Positive,
    PositiveSpread,
    Probability,
    Rate,
    Seed,
    Spread,
    Survival,
    Trials,
    Years,
)

__all__ = [
    "CV",
    "Count",
    "File",
    "Literal",
    "NonNegative",
    "Positive",
    "PositiveSpread",
    "Probability",
    "Rate",
    "Seed",
    "Spread",
    "Survival",
    "Trials",
    "Years",
]
