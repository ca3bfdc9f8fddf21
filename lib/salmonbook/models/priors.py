"""Priors, as plain values. A number in the place of a prior fixes the parameter.

Any argument may be one number, or a dict or Series with a number for each stock.
"""

import math
from dataclasses import dataclass
from typing import Any, TypeAlias

__all__ = ["GammaPrecision", "HalfNormal", "LogNormal", "Normal", "Pooled", "Shared", "Uniform"]

# A number, or a dict or Series by stock. In a fitted model, an array over its stocks.
ByStock: TypeAlias = Any


@dataclass(frozen=True)
class Uniform:
    """Every value from `lower` to `upper` is equally likely."""

    lower: ByStock
    upper: ByStock


@dataclass(frozen=True)
class Normal:
    """Normal, with a standard deviation. BUGS writes a precision: sd = precision ** -0.5."""

    mean: ByStock
    sd: ByStock


@dataclass(frozen=True)
class HalfNormal:
    """The positive half of Normal(0, `scale`)."""

    scale: ByStock


@dataclass(frozen=True)
class LogNormal:
    """The logarithm is Normal(`log_mean`, `log_sd`); the value is cut off at `upper`, if given."""

    log_mean: ByStock
    log_sd: ByStock
    upper: ByStock | None = None

    @classmethod
    def from_cv(cls, median: float, cv: float) -> "LogNormal":
        """From a median and a coefficient of variation: log_sd = sqrt(log(1 + cv^2))."""
        return cls(math.log(median), math.sqrt(math.log1p(cv**2)))


@dataclass(frozen=True)
class GammaPrecision:
    """For a standard deviation: 1 / sd^2 is Gamma(`shape`, `rate`), the habit in BUGS."""

    shape: ByStock
    rate: ByStock


Distribution = Uniform | Normal | HalfNormal | LogNormal | GammaPrecision


@dataclass(frozen=True)
class Shared:
    """One value for all stocks."""

    prior: Distribution


@dataclass(frozen=True)
class Pooled:
    """Stocks differ, but come from one family: log(value) ~ Normal(log_mean, log_sd).

    `centred` changes only how the sampler moves. It suits a parameter that each stock's own data
    pin down well.
    """

    log_mean: Distribution
    log_sd: Distribution
    centred: bool = False


Prior: TypeAlias = Distribution | Shared | Pooled | ByStock
