"""The options of `assess`, each with its kind, its default and its help on the command line.

The checks of a user's values and the command's flags are both made from these fields. To add an
option, add a field here and a keyword of the same name to `assess`.

`salmonbook --help` reads this file, so it imports nothing that is slow to load.
"""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from salmonbook._support.kinds import (
    CV,
    NonNegative,
    Positive,
    PositiveSpread,
    Probability,
    Rate,
    Seed,
    Trials,
    Years,
)

if TYPE_CHECKING:
    from salmonbook.models.curves import Curve

METHODS = ("auto", "counts_exact", "state_space", "percentile")
RESIDUALS = ("independent", "ar1", "random_walk")
CAPACITY_MEASURES = ("smax", "seq", "capacity")


@dataclass(frozen=True)
class Flag:
    """An option as the command line shows it.

    Attributes:
        help: What it does. "%(default)s" stands for its default.
        placeholder: What stands for its value, as "FISH" does in `--capacity-prior FISH`.
        choices: Or all the values that it can have.
    """

    help: str
    placeholder: str | None = None
    choices: tuple[str, ...] | None = None


def _flag(
    help: str, placeholder: str | None = None, choices: tuple[str, ...] | None = None
) -> dict[str, Flag]:
    return {"flag": Flag(help, placeholder, choices)}


@dataclass(frozen=True, kw_only=True)
class ModelOptions:
    """The options that choose the stock and its model. `salmonbook fit` takes these too."""

    stock: str | None = field(default=None, metadata=_flag("only this stock", "NAME"))
    # Its flag is among those that read a file, since `salmonbook check` takes it too.
    covariate: str | None = None
    curve: "Curve | str" = field(
        default="ricker",
        metadata=_flag("ricker (default), beverton_holt...", "NAME"),
    )
    residuals: str = field(
        default="ar1",
        metadata=_flag("how luck behaves (default: %(default)s)", choices=RESIDUALS),
    )
    pooled: bool = field(
        default=False,
        metadata=_flag("draw the stocks' productivities from one family"),
    )
    capacity_prior: Positive | None = field(
        default=None,
        metadata=_flag("the median of a prior on capacity, from habitat", "FISH"),
    )
    capacity_cv: PositiveSpread = field(
        default=0.4,
        metadata=_flag("that prior's CV (default: %(default)s)", "CV"),
    )
    capacity_as: str = field(
        default="smax",
        metadata=_flag(
            "what that prior is on: Ricker's Smax (default) or Seq, or the most recruits",
            choices=CAPACITY_MEASURES,
        ),
    )
    bias_correction: bool = field(
        default=False,
        metadata=_flag("reference points for mean recruits"),
    )
    seed: Seed = field(
        default=1,
        metadata=_flag("the seed of the random numbers (default: %(default)s)", "N"),
    )


@dataclass(frozen=True, kw_only=True)
class MethodOptions(ModelOptions):
    """With those that choose how a table is assessed. `salmonbook mixed-stock` takes these too."""

    method: str = field(
        default="auto",
        metadata=_flag("how to assess (default: %(default)s)", choices=METHODS),
    )
    return_ages: dict[int, Rate] | None = field(
        default=None,
        metadata=_flag("the ages of recruits, if the table has none", "AGE=SHARE,..."),
    )

    # A state-space fit.
    escapement_cv: CV | None = field(
        default=None,
        metadata=_flag("state-space: the CV to assume for escapements with none", "CV"),
    )
    harvest_cv: CV | None = field(
        default=None,
        metadata=_flag("state-space: the same for catches", "CV"),
    )
    sample_size: Positive | None = field(
        default=None,
        metadata=_flag("state-space: the fish aged each year, for shares", "FISH"),
    )


@dataclass(frozen=True, kw_only=True)
class Options(MethodOptions):
    """All the options of `assess`, whose docstring says more of each."""

    # The goal.
    share_of_maximum: Probability = field(
        default=0.9,
        metadata=_flag("what counts as a good yield (default: %(default)s)", "SHARE"),
    )
    probability: Probability = field(
        default=0.7,
        metadata=_flag("the chance of one that the goal must have (default: %(default)s)", "P"),
    )
    escapement_goal: Positive | None = field(
        default=None,
        metadata=_flag("a goal of your own to judge", "FISH"),
    )
    escapement_goal_upper: Positive | None = field(
        default=None,
        metadata=_flag("its upper end, if it is a range", "FISH"),
    )

    # A percentile goal.
    count_error: Literal["high", "low"] | None = field(
        default=None,
        metadata=_flag(
            "percentile: surveys (assumed), or weirs and towers", choices=("high", "low")
        ),
    )
    harvest_rate: Rate | None = field(
        default=None,
        metadata=_flag("percentile: the mean rate (assumed under 0.4)", "RATE"),
    )
    percentiles: list[NonNegative] | None = field(
        default=None,
        metadata=_flag("percentile: in place of the tier's, as in 15,75", "LOW,HIGH"),
    )

    # The status.
    whole_unit: bool = field(
        default=False,
        metadata=_flag("rapid status: the counts are of fish, and cover the whole unit"),
    )


@dataclass(frozen=True, kw_only=True)
class FisheryOptions:
    """The options of `assess_mixed_stock` that `assess` lacks, or means something else by."""

    # These two can be repeated on the command line, so their flags are made there.
    without: list[str] | None = None
    keep: list[str] | None = None
    benchmarks: dict[str, Positive] | None = field(
        default=None,
        metadata=_flag("lower benchmarks of your own, in place of Sgen", "NAME=FISH,..."),
    )
    probability: Probability = field(
        default=0.75,
        metadata=_flag(
            "the chance that every stock is above its benchmark (default: %(default)s)", "P"
        ),
    )
    units: Literal["same", "different"] | None = field(
        default=None,
        metadata=_flag(
            "whether the stocks' counts can be added (default: as the table suggests)",
            choices=("same", "different"),
        ),
    )
    outcome_error: Rate = field(
        default=0.15,
        metadata=_flag(
            "the sd of log real over planned fishing mortality (default: %(default)s)", "SD"
        ),
    )
    years: Years = field(
        default=40,
        metadata=_flag("years to simulate (default: %(default)s)", "N"),
    )
    trials: Trials = field(
        default=1000,
        metadata=_flag("posterior draws to simulate (default: %(default)s)", "N"),
    )


def flag_name(option: str) -> str:
    """An option as it is typed: "capacity_prior" is "--capacity-prior"."""
    return f"--{option.replace('_', '-')}"
