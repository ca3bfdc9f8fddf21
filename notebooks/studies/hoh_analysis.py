"""Hoh steelhead: the calculations behind the page. Nothing here draws or prints."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

import salmonbook as sb
from studies import tidy


@dataclass(frozen=True, kw_only=True)
class Models:
    """The chapter's four fits.

    Attributes:
        points: The reference points of the Ricker fit, by draw.
        estimates: The summary of every fit, indexed by model and quantity.
        share_at_limits: The share of Ricker draws that lean on an end of a prior. It is that of
            productivity or of Smax, whichever is larger.
    """

    ricker: sb.Fit
    beverton_holt: sb.Fit
    schnute_kronlund: sb.Fit
    ricker_ar1: sb.Fit
    points: xr.Dataset
    estimates: pd.DataFrame
    share_at_limits: float

    @property
    def in_the_report(self) -> list[sb.Fit]:
        """The three fits that the report made."""
        return [self.ricker, self.beverton_holt, self.schnute_kronlund]

    @property
    def fits(self) -> list[sb.Fit]:
        """The report's three fits, and ours with runs of good years."""
        return [*self.in_the_report, self.ricker_ar1]

    @property
    def broods(self) -> pd.DataFrame:
        """The broods that were fitted."""
        return self.ricker.broods[["brood_year", "spawners", "recruits"]]


def share_at_limits(draws: xr.DataArray, prior: sb.Uniform) -> float:
    """The share of draws in the lowest or the highest 1% of a uniform prior's range."""
    place = (draws - prior.lower) / (prior.upper - prior.lower)
    at_a_limit = (place < 0.01) | (place > 0.99)
    return float(at_a_limit.mean())


def summarize_models(
    priors: Mapping[str, sb.Uniform],
    ricker: sb.Fit,
    beverton_holt: sb.Fit,
    schnute_kronlund: sb.Fit,
    ricker_ar1: sb.Fit,
) -> Models:
    """The four fits, with the summaries that several parts of the page need."""
    points = sb.reference_points(ricker).squeeze("stock")
    estimates = sb.estimates(ricker, beverton_holt, schnute_kronlund, ricker_ar1)
    productivity_at_limits = share_at_limits(ricker["productivity"], priors["productivity"])
    smax_at_limits = share_at_limits(points["smax"], priors["scale"])
    return Models(
        ricker=ricker,
        beverton_holt=beverton_holt,
        schnute_kronlund=schnute_kronlund,
        ricker_ar1=ricker_ar1,
        points=points,
        estimates=estimates.set_index(["model", "quantity"]),
        share_at_limits=max(productivity_at_limits, smax_at_limits),
    )


def draws_by_model(fits: Sequence[sb.Fit]) -> pd.DataFrame:
    """A row for each draw of each fit, with its parameters and its reference points."""
    tables = []
    for fit in fits:
        draws = xr.merge([fit.posterior, sb.reference_points(fit)])
        tables.append(draws.to_dataframe().assign(model=fit.name))
    return pd.concat(tables)


def mode(draws: xr.DataArray) -> float:
    """The most probable value: the peak of a histogram that is smoothed by a normal kernel.

    The kernel has Scott's bandwidth, sd x n^(-1/5), for n draws.
    """
    # The top 0.1% is left out, so that a long tail does not widen the bins.
    counts, edges = np.histogram(draws, bins=4000, range=np.quantile(draws, [0, 0.999]))
    bin_width = edges[1] - edges[0]
    bandwidth_in_bins = float(draws.std()) * draws.size**-0.2 / bin_width
    kernel = np.exp(-0.5 * (np.arange(-1000, 1001) / bandwidth_in_bins) ** 2)
    peak = np.convolve(counts, kernel, mode="same").argmax()
    return (edges[peak] + edges[peak + 1]) / 2


@dataclass(frozen=True)
class RickerCurve:
    """One Ricker curve, by its productivity (recruits per spawner) and its Seq (spawners)."""

    productivity: float
    seq: float

    @property
    def smax(self) -> float:
        """The spawners at the curve's peak: Seq / log(productivity)."""
        return self.seq / np.log(self.productivity)


@dataclass(frozen=True)
class ReportCurves:
    """The report's two curves. Both have the most probable productivity.

    Attributes:
        modal: The curve through the most probable Seq.
        upper: The curve through the 95th percentile of Seq.
    """

    modal: RickerCurve
    upper: RickerCurve


def report_curves(models: Models) -> ReportCurves:
    """The report's two curves, from our draws."""
    productivity = mode(models.ricker["productivity"])
    seq = models.points["seq"]
    return ReportCurves(
        modal=RickerCurve(productivity, mode(seq)),
        upper=RickerCurve(productivity, float(seq.quantile(0.95))),
    )


@dataclass(frozen=True)
class WeightedSample:
    """The posterior by the report's method: draws from the priors, weighted by their likelihood.

    Attributes:
        beside_nuts: Each quantity's mean and sd, by the weights and by NUTS.
        sets: The number of parameter sets that were drawn.
        effective_draws: The independent draws that they are worth, 1 / sum(weight^2).
    """

    beside_nuts: pd.DataFrame
    sets: int
    effective_draws: float


def weighted_sample(
    models: Models, sets: int, weight: np.ndarray, quantities: Mapping[str, np.ndarray]
) -> WeightedSample:
    """Summarize each quantity's values, one for each of the `sets` that was kept. The weights add up to 1."""
    rows = []
    for name, values in quantities.items():
        by_nuts = models.estimates.loc["ricker", name]
        mean = weight @ values
        variance = weight @ (values - mean) ** 2
        rows.append(
            {
                "quantity": name,
                "weighted": mean,
                "nuts": by_nuts["mean"],
                "weighted_sd": np.sqrt(variance),
                "nuts_sd": by_nuts["sd"],
            }
        )
    return WeightedSample(
        beside_nuts=pd.DataFrame(rows), sets=sets, effective_draws=1 / (weight @ weight)
    )


@dataclass(frozen=True)
class Profiles:
    """How each goal would do.

    Attributes:
        table: By `escapement_goal`, the chances from `sb.profiles` and the median `catch` (fish).
        best_for_catch: The goal (spawners) that is likeliest to give a good catch.
        best_for_run: The goal that is likeliest to give a good run.
    """

    table: pd.DataFrame
    best_for_catch: float
    best_for_run: float


def goal_profiles(chances: xr.Dataset, catch: xr.DataArray) -> Profiles:
    """The chances and the catch at each number of spawners, as one table of goals."""
    outcomes = chances.assign(catch=catch).squeeze("stock", drop=True)
    table = tidy(outcomes).rename(columns={"spawners": "escapement_goal"})
    by_goal = table.set_index("escapement_goal")
    return Profiles(
        table=table,
        best_for_catch=by_goal["optimal_yield"].idxmax(),
        best_for_run=by_goal["optimal_recruitment"].idxmax(),
    )


def judge_goals(fit: sb.Fit, goals: Sequence[float], share_of_maximum: float) -> pd.DataFrame:
    """For exactly these goals (`spawners`), the chances from `sb.profiles` and the median `catch`."""
    chances = sb.profiles(fit, goals, share_of_maximum).squeeze("stock", drop=True)
    surplus = sb.predict(fit, goals) - chances["spawners"]
    catch = surplus.clip(min=0).median(["draw", "stock"])
    return tidy(chances.assign(catch=catch))
