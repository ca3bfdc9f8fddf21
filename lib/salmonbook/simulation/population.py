"""The fish: how many recruits spawners leave, and when those return."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypedDict, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from salmonbook.errors import InputError
from salmonbook.models import Fit, StateSpaceFit, spec
from salmonbook.models.curves import Curve
from salmonbook.simulation.settings import Setting, check, labelled
from salmonbook.tables.recruits import ROUNDING


@dataclass(frozen=True)
class LowAbundance:
    """With fewer than `threshold` spawners (fish), recruits are cut by the fraction `reduction`.

    A reduction of 1 is a quasi-extinction threshold: the brood leaves nothing.
    """

    threshold: Setting
    reduction: Setting = 1

    def __post_init__(self) -> None:
        check("threshold", self.threshold)
        check("reduction", self.reduction, highest=1)


@dataclass(frozen=True)
class EffectiveFemales:
    """For a curve that was fitted to effective females: their share of each year's spawners.

    `record` has `stock`, `brood_year`, `spawners` and `effective_females` (fish). Recorded years
    keep their share. Others draw it from a beta distribution, fitted to each stock by maximum
    likelihood, or with `random=False` take the stock's median.
    """

    record: pd.DataFrame
    random: bool = True


def female_shares(
    females: EffectiveFemales,
    rng: np.random.Generator,
    stocks: list[str],
    years: range,
    trials: int,
) -> xr.DataArray:
    """Effective females as a share of the spawners, by year, stock and trial."""
    from scipy.stats import beta

    shares = np.empty((len(years), len(stocks), trials))
    for place, stock in enumerate(stocks):
        record = females.record[females.record["stock"] == stock].set_index("brood_year")
        recorded = (record["effective_females"] / record["spawners"]).dropna()
        fittable = recorded[(recorded > 0) & (recorded < 1)]  # a beta has no 0 or 1
        if fittable.empty:
            raise InputError(f"{stock} has no year with effective females. Add some.")
        if females.random and fittable.nunique() > 1:
            a, b, _, _ = beta.fit(fittable, floc=0, fscale=1)
            unrecorded = rng.beta(a, b, (len(years), trials))
        else:
            unrecorded = fittable.median()
        known = recorded.reindex(years).to_numpy()[:, np.newaxis]
        shares[:, place] = np.where(np.isnan(known), unrecorded, known)
    return xr.DataArray(shares, {"year": years, "stock": stocks}, ("year", "stock", "trial"))


class PopulationOptions(TypedDict, total=False):
    """The settings of a `Population` that have defaults."""

    productivity_scale: Setting
    shared: Setting
    deviations: xr.DataArray | None
    extra_recruits: Mapping[int, Setting]
    low_abundance: Sequence[LowAbundance]
    effective_females: EffectiveFemales | None
    brood_step: int
    shocks: xr.DataArray | None


@dataclass(frozen=True)
class Population:
    """Stocks to simulate: R = productivity_scale curve(S) exp(deviation - sum of beta_k S[t - k]).

    Every setting may be a number, a dict by stock, a Series by year, a `sweep`, or a DataArray
    over any of `stock`, `year` (the brood year), `trial` and sweeps. Only `spawners` cannot be swept.

    Args:
        parameters: `productivity` and the curve's own; and if wanted `sigma`, `phi`, `walk_sd`
            and lag terms such as `beta_1`, all as in `fit`.
        spawners: The years before the simulation, as a table of `stock`, `brood_year` and
            `spawners` (fish). A number stands for that many in every year up to year 0.
        ages: The share of a brood's recruits that return at each age. Shares that are off by
            rounding are scaled to add up to 1.
        productivity_scale: A multiplier of recruits, such as a marine survival.
        shared: Each stock's correlation with one deviation that all feel. Two stocks' deviations
            correlate by the product of theirs.
        deviations: Log deviations that are known, by `year`. Those of other years are drawn.
        extra_recruits: Fish to add to each brood at each age, for replaying additive residuals.
        brood_step: The years over which `phi` carries a deviation: 2 for pink salmon.
        shocks: Standard normals by `year`, `trial` and perhaps `stock`, which `sigma` scales in the
            place of random ones. With them, stocks can have any correlations.
    """

    curve: Curve
    parameters: Mapping[str, Setting] | xr.Dataset
    spawners: pd.DataFrame | Setting
    ages: Mapping[int, Setting]
    productivity_scale: Setting = 1
    shared: Setting = 0
    deviations: xr.DataArray | None = None
    extra_recruits: Mapping[int, Setting] = field(default_factory=dict)
    low_abundance: Sequence[LowAbundance] = ()
    effective_females: EffectiveFemales | None = None
    brood_step: int = 1
    shocks: xr.DataArray | None = None

    def __post_init__(self) -> None:
        spec.check_names(self.curve, self.parameters)
        needed = ("productivity", *self.curve.parameters)
        missing = [name for name in needed if name not in self.parameters]
        if missing:
            raise InputError(
                f'The {self.curve.name} curve needs "{missing[0]}" among its parameters.'
            )
        check("productivity", self.parameters["productivity"])
        check("productivity scale", self.productivity_scale)
        check("size of the shared correlation", abs(labelled(self.shared)), highest=1)
        object.__setattr__(self, "ages", _adding_up_to_one(self.ages))  # the class is frozen
        strays = [age for age in self.extra_recruits if age not in self.ages]
        if strays:
            raise InputError(
                f"No fish return at age {strays[0]}, which has extra recruits. Add it to the ages."
            )
        if self.brood_step < 1 or self.brood_step % 1 != 0:
            raise InputError(f"The brood step is {self.brood_step}. Give whole years, 1 or more.")

    @classmethod
    def from_fit(
        cls,
        fit: Fit,
        spawners: pd.DataFrame | Setting | None = None,
        ages: Mapping[int, Setting] | None = None,
        trials: int = 1000,
        **settings: Unpack[PopulationOptions],
    ) -> "Population":
        """One trial for each of `trials` evenly spaced posterior draws.

        Autocorrelated residuals and random walks carry on from the last fitted brood. A state-space fit
        needs no `spawners` or `ages`: each trial starts from its own draw of them, and of the broods at sea.
        """
        if fit.specification.error != "lognormal":
            raise InputError("Only lognormal error can be simulated. Fit with error='lognormal'.")
        fit = fit.thin(trials)
        if isinstance(fit, StateSpaceFit):
            if spawners is None:
                spawners = fit.starting_spawners().rename(draw="trial")
            if not ages:
                ages = {age: share.rename(draw="trial") for age, share in fit.maturity().items()}
        if spawners is None or ages is None:
            raise InputError(
                "Give the spawners to start from, and the ages at which recruits return."
            )
        residuals = fit.specification.residuals
        if residuals != "independent" or isinstance(fit, StateSpaceFit):
            settings.setdefault("deviations", fit.residuals(by_year=True).rename(draw="trial"))
        if residuals == "ar1":
            settings.setdefault("brood_step", _common_brood_step(fit))
        return cls(fit.curve, fit.posterior.rename(draw="trial"), spawners, ages, **settings)


def _adding_up_to_one(ages: Mapping[int, Setting]) -> Mapping[int, Setting]:
    """The shares at each age, checked, and scaled if they are off by rounding."""
    for age, share in ages.items():
        check(f"share at age {age}", share, highest=1)
    total = sum(labelled(share) for share in ages.values())
    if min(ages, default=0) < 1 or not np.allclose(total, 1, atol=ROUNDING):
        raise InputError("Ages must be 1 or more, with shares that add up to 1.")
    if np.allclose(total, 1, rtol=0, atol=1e-12):
        return ages
    return {age: labelled(share) / total for age, share in ages.items()}


def _common_brood_step(fit: Fit) -> int:
    steps = set(fit.brood_steps.values())
    if len(steps) > 1:
        raise InputError("These stocks' broods are not equally far apart. Simulate them apart.")
    return steps.pop()


def lag_terms(population: Population) -> dict[int, Setting]:
    """Each `beta_k` (per spawner) by its lag k (years), the shortest first."""
    terms = {}
    for name, setting in population.parameters.items():
        lag = str(name).removeprefix("beta_")
        if lag.isdigit():
            terms[int(lag)] = setting
    return {lag: terms[lag] for lag in sorted(terms)}


def settings_of(population: Population) -> list[Setting]:
    """All of a population's settings that can hold sweeps or trials."""
    settings: list[Setting] = [
        *population.parameters.values(),
        *population.ages.values(),
        *population.extra_recruits.values(),
    ]
    for low in population.low_abundance:
        settings += [low.threshold, low.reduction]
    settings += [population.productivity_scale, population.shared]
    for given in (population.deviations, population.shocks):
        if given is not None:
            settings.append(given)
    if isinstance(population.spawners, xr.DataArray) and "trial" in population.spawners.dims:
        settings.append(population.spawners)
    return settings
