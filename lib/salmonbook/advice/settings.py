"""The options of `assess` once they are checked, in the forms that the models take."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypedDict

from salmonbook._support import kinds
from salmonbook._support.kinds import Positive, PositiveSpread
from salmonbook._support.refusals import no_such
from salmonbook.advice import percentiles
from salmonbook.advice.options import CAPACITY_MEASURES, METHODS, RESIDUALS, Options
from salmonbook.errors import InputError
from salmonbook.models import curves, fitting, spec
from salmonbook.models.curves import Curve
from salmonbook.models.priors import LogNormal, Prior
from salmonbook.models.state_space.counts import Assumptions

# These options name something. Each is looked up, so that a slip is answered with the nearest name.
_NAMES = ("stock", "covariate", "curve", "residuals", "capacity_as", "method")


class FitOptions(TypedDict):
    """The keywords of `fit` that an assessment always sets."""

    curve: Curve
    priors: Mapping[str, Prior]
    residuals: str
    covariates: dict[str, str] | None
    seed: int
    method: Literal["grid"]


@dataclass(frozen=True, kw_only=True)
class Settings(Options):
    """The checked `Options`, with what follows from them.

    Attributes:
        priors: The prior on capacity, if the user gave one.
        errors: What a state-space fit is to assume where the table has no CV or sample size.
        proxy: What the user said of a percentile goal.
    """

    curve: Curve
    priors: Mapping[str, Prior]
    errors: Assumptions
    proxy: percentiles.Options

    @classmethod
    def checked(cls, keywords: Mapping[str, Any]) -> "Settings":
        """Take each of the `Options` from a call's keywords, and refuse a value that it cannot have."""
        given = {}
        for option in dataclasses.fields(Options):
            value = keywords[option.name]
            if option.name not in _NAMES:
                value = kinds.checked(option.name, option.type, value)
            given[option.name] = value
        given["curve"] = curves.named(given["curve"])

        options = Options(**given)
        if options.method not in METHODS:
            raise no_such("method", options.method, METHODS)
        if options.residuals not in RESIDUALS:
            raise no_such("kind of residuals", options.residuals, RESIDUALS)
        _check_users_goal(options.escapement_goal, options.escapement_goal_upper)
        priors = capacity_priors(options.capacity_prior, options.capacity_cv, options.capacity_as)
        errors = Assumptions(
            escapement_cv=options.escapement_cv,
            harvest_cv=options.harvest_cv,
            sample_size=options.sample_size,
        )
        proxy = percentiles.Options(
            count_error=options.count_error,
            harvest_rate=options.harvest_rate,
            percentiles=options.percentiles,
        )
        return cls(**given, priors=priors, errors=errors, proxy=proxy)

    @property
    def covariates(self) -> dict[str, str] | None:
        """The covariate's column, under the name of its coefficient."""
        return {"gamma": self.covariate} if self.covariate else None

    def with_goal(self, lower: float | None, upper: float | None) -> "Settings":
        """These settings, with another goal of the user's own (spawners)."""
        lower = kinds.checked("escapement_goal", Positive | None, lower)
        upper = kinds.checked("escapement_goal_upper", Positive | None, upper)
        _check_users_goal(lower, upper)
        return dataclasses.replace(self, escapement_goal=lower, escapement_goal_upper=upper)

    def model_name(self, curve: Curve | None = None, residuals: str | None = None) -> str:
        """The chosen model's name in result tables; or that of another, which is never pooled."""
        model = spec.Model(curve or self.curve, {}, residuals=residuals or self.residuals)
        return fitting.name_of(model, pooled=self.pooled and not (curve or residuals))

    def for_fit(self, curve: Curve | None = None, residuals: str | None = None) -> FitOptions:
        """The keywords of `fit` for the chosen model, or for one with another curve or residuals."""
        return FitOptions(
            curve=curve or self.curve,
            priors=self.priors,
            residuals=residuals or self.residuals,
            covariates=self.covariates,
            seed=self.seed,
            method="grid",
        )


def _check_users_goal(lower: float | None, upper: float | None) -> None:
    if upper and not (lower and lower < upper):
        raise InputError(
            "--escapement-goal-upper is the upper end of your goal, so it needs a lower one beside it. "
            "Give a smaller number with --escapement-goal."
        )


def capacity_priors(median: float | None, cv: float, measure: str) -> dict[str, Prior]:
    """A lognormal prior on one measure of capacity, given its median (fish); or none, with no median."""
    median = kinds.checked("capacity_prior", Positive | None, median)
    cv = kinds.checked("capacity_cv", PositiveSpread, cv)
    if measure not in CAPACITY_MEASURES:
        raise no_such("place for a capacity prior", measure, CAPACITY_MEASURES)
    if median is not None:
        return {measure: LogNormal.from_cv(median, cv)}
    if cv != Options.capacity_cv or measure != Options.capacity_as:
        raise InputError(
            "A capacity prior's CV or place is given, but not its median. Add --capacity-prior FISH."
        )
    return {}
