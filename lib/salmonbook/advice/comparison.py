"""Would another model, that predicts as well, change the decision?"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from salmonbook._support.prose import about, percent, words
from salmonbook.advice import equilibrium
from salmonbook.advice.findings import Fits
from salmonbook.advice.goals import Goal
from salmonbook.advice.reference import reference_points, steady_curve
from salmonbook.models import Fit
from salmonbook.stocks.checks import Check, Topic, judged

RIVAL_DRAWS = 2000  # for a fit that is only compared, and on which no advice rests
_NEGLIGIBLE_GAP = 4  # in the LOO score
_POOR = 0.75  # a yield under this share of the largest is a bad outcome


@dataclass(frozen=True)
class _Advice:
    """The middle of the goal range (fish), and the harvest rate."""

    spawners: float
    rate: float


@dataclass(frozen=True)
class _Outcome:
    """Under one model, the lasting yield of each piece of advice, as a median share of the largest."""

    model: str
    at_goal: float
    at_rate: float

    @property
    def least(self) -> float:
        return min(self.at_goal, self.at_rate)


def compare(fits: Sequence[Fit], bias_correction: bool) -> pd.DataFrame:
    """For each of one stock's fits: how far its LOO score is `behind` the best, and its medians.

    A brood's score is -2 x its leave-one-out log density, so lower is better. With d the gap to the
    best model's score in each of n broods, a model is behind by sum(d), with the standard error
    sd(d) sqrt(n). It is `as_good` as the best within 4 points, or within that standard error.

    A fit that failed its diagnostics is never the best, and has no numbers.
    """
    passed = np.array([fit.passed for fit in fits])
    scores = np.array([-2 * fit.broods["elpd_loo"].to_numpy() for fit in fits])  # by fit and brood
    best = np.where(passed, scores.sum(axis=1), np.inf).argmin()
    gaps = scores - scores[best]
    broods = gaps.shape[1]
    behind = gaps.sum(axis=1)
    standard_error = gaps.std(axis=1) * np.sqrt(broods)

    each_fits_points = [reference_points(fit, bias_correction=bias_correction) for fit in fits]
    smsy = [np.median(points["smsy"].values) for points in each_fits_points]
    umsy = [np.median(points["umsy"].values) for points in each_fits_points]
    return pd.DataFrame(
        {
            "model": [fit.name for fit in fits],
            "stock": fits[0].stocks[0],
            "passed": passed,
            "behind": np.where(passed, behind, np.nan),
            "as_good": passed & (behind <= np.maximum(_NEGLIGIBLE_GAP, standard_error)),
            "smsy": np.where(passed, smsy, np.nan),
            "umsy": np.where(passed, umsy, np.nan),
        }
    )


def check(fits: Fits, goal: Goal, bias_correction: bool) -> Check:
    """Would the advice do badly under a model that predicts as well as ours, or as the best?

    A model whose productivity drifts describes only the latest year, which `recent` speaks for.
    """
    ours, *others = fits.compared
    scores = fits.comparison.set_index("model")
    advice = _Advice((goal.lower + goal.upper) / 2, fits.estimate("umsy").median)
    # Where a drifting model is far the best, a steady one may lag it and still beat ours.
    gaps_to_ours = scores["behind"] - scores.loc[ours.name, "behind"]
    is_credible = scores["as_good"] | (gaps_to_ours <= _NEGLIGIBLE_GAP)
    steady = [rival for rival in others if rival.specification.residuals != "random_walk"]
    rivals = [rival for rival in steady if is_credible[rival.name]]
    outcomes = [_outcome(rival, advice, bias_correction) for rival in rivals]

    caution = ""
    if outcomes:
        worst = min(outcomes, key=lambda outcome: outcome.least)
        finding = _in_words(worst, advice, scores.loc[worst.model])
        if worst.least < _POOR:
            caution = "If that model is the right one, this advice gives up much of the catch."
    else:
        finding = "No other model with a steady productivity predicts as well."
    if ours is not fits.chosen:
        finding += " These models all take counts as exact."
    failed = [words(rival.name) for rival in others if not rival.passed]
    if failed:
        finding += f" These failed their diagnostics, and are left out: {'; '.join(failed)}."
    return judged(Topic.OTHER_MODELS, finding, caution)


def _outcome(rival: Fit, advice: _Advice, bias_correction: bool) -> _Outcome:
    """What the goal and the rate would each yield, were this model the true one."""
    curve, steady = steady_curve(rival, bias_correction, {})
    draws = {name: values.values.ravel() for name, values in steady.items()}
    unfished_points = equilibrium.solve(curve, draws)
    has_yield = ~unfished_points.cannot_replace & np.isfinite(unfished_points.smsy)

    def share_of_maximum(spawners: np.ndarray) -> float:
        with np.errstate(all="ignore"):  # in the draws that have no yield
            largest = curve(unfished_points.smsy, **draws) - unfished_points.smsy
            shares = (curve(spawners, **draws) - spawners) / largest
        return float(np.median(np.where(has_yield, shares, 0).clip(0)))

    return _Outcome(
        model=rival.name,
        at_goal=share_of_maximum(np.full(has_yield.shape, advice.spawners)),
        at_rate=share_of_maximum(equilibrium.spawners_at_rate(curve, draws, advice.rate)),
    )


def _in_words(worst: _Outcome, advice: _Advice, scores: pd.Series) -> str:
    return (
        "Of the other models with a steady productivity that predict about as well or better, "
        "the advice does worst under this one: "
        f"{words(worst.model)}. Its Smsy is {about(scores['smsy'])} and its Umsy is "
        f"{percent(scores['umsy'])}. Under it, the middle of the goal range gives "
        f"{percent(worst.at_goal)} of the maximum sustained yield, and a harvest rate of "
        f"{percent(advice.rate)} gives {percent(worst.at_rate)}."
    )
