"""The algebra of reference points: in closed form where a curve has one, and otherwise by bisection.

R(S) is the curve's recruits from S spawners, both in fish. Then

    Smax:  R'(S) = 0        Seq:   R(S) = S         Umsy = 1 - Smsy / R(Smsy)
    Smsy:  R'(S) = 1        Sgen:  R(S) = Smsy
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import lambertw

from salmonbook.models.curves import Curve, beverton_holt, ricker

# The range of log spawners that is searched. It is wide enough for any unit of abundance.
_LOWEST = -30.0
_HIGHEST = 50.0
_HALVINGS = 40
_STEP = 1e-4  # in log spawners, to either side, for a slope


@dataclass(frozen=True, kw_only=True)
class Points:
    """Each draw's points, as `reference_points` defines them. Where `cannot_replace`, only Smax has a meaning."""

    smax: np.ndarray
    seq: np.ndarray
    smsy: np.ndarray
    sgen: np.ndarray
    umsy: np.ndarray
    smsy_approximate: np.ndarray | None = None
    umsy_approximate: np.ndarray | None = None
    cannot_replace: np.ndarray


def solve(curve: Curve, parameters: Mapping[str, np.ndarray]) -> Points:
    """The points of a curve, from arrays of its parameters that all have one shape."""
    # Draws that cannot replace themselves, or have no crowding, give NaN and infinity on the way.
    with np.errstate(all="ignore"):
        if curve.effect == ricker.effect and not curve.depensation:
            return _of_ricker(parameters["productivity"], parameters["beta"])
        if curve.effect == beverton_holt.effect and not curve.depensation:
            return _of_beverton_holt(parameters["productivity"], parameters["beta"])
        return _by_bisection(curve, parameters)


def spawners_at_rate(
    curve: Curve, parameters: Mapping[str, np.ndarray], rate: np.ndarray | float
) -> np.ndarray:
    """The spawners (fish) at which a stock settles under a fixed exploitation rate U, or 0 if it is lost.

    They solve (1 - U) R(S) = S, which makes them the Seq of a productivity p that is lower by U.
    For Ricker that is log(p (1 - U)) / beta, and for Beverton-Holt (p (1 - U) - 1) / beta.
    """
    productivity = parameters["productivity"] * (1 - rate)
    with np.errstate(all="ignore"):
        if curve.effect == ricker.effect and not curve.depensation:
            spawners = np.log(productivity) / np.maximum(parameters["beta"], 0)
            return np.where(productivity > 1, spawners, 0)
        if curve.effect == beverton_holt.effect and not curve.depensation:
            spawners = (productivity - 1) / np.maximum(parameters["beta"], 0)
            return np.where(productivity > 1, spawners, 0)
        points = _by_bisection(curve, {**parameters, "productivity": productivity})
    return np.where(points.cannot_replace, 0, points.seq)


def _of_ricker(productivity: np.ndarray, beta: np.ndarray) -> Points:
    """R = p S exp(-beta S). Lambert's W, which solves W exp(W) = x, gives the exact points.

    R'(S) = 1 is (1 - beta S) exp(1 - beta S) = e / p, so beta Smsy = Umsy = 1 - W(e / p).
    R(S) = Smsy is -beta S exp(-beta S) = -Umsy / p, so beta Sgen = -W(-Umsy / p).
    """
    log_productivity = np.log(productivity)
    smax = 1 / np.maximum(beta, 0)
    umsy = 1 - lambertw(np.exp(1) / productivity).real
    umsy_approximate = log_productivity * (0.5 - 0.07 * log_productivity)
    return Points(
        smax=smax,
        seq=log_productivity * smax,
        smsy=umsy * smax,
        sgen=-lambertw(-umsy / productivity).real * smax,
        umsy=umsy,
        smsy_approximate=umsy_approximate * smax,
        umsy_approximate=umsy_approximate,
        cannot_replace=log_productivity <= 0,
    )


def _of_beverton_holt(productivity: np.ndarray, beta: np.ndarray) -> Points:
    """R = p S / (1 + beta S). Its slope is p / (1 + beta S)^2, so 1 + beta Smsy = sqrt(p)."""
    root = np.sqrt(productivity)
    half_saturation = 1 / np.maximum(beta, 0)  # the spawners that give half of the most recruits
    return Points(
        smax=np.full(half_saturation.shape, np.inf),
        seq=(productivity - 1) * half_saturation,
        smsy=(root - 1) * half_saturation,
        sgen=(root - 1) / (productivity - root + 1) * half_saturation,
        umsy=1 - 1 / root,
        cannot_replace=productivity <= 1,
    )


def _by_bisection(curve: Curve, parameters: Mapping[str, np.ndarray]) -> Points:
    """For any curve. With x = log S and g(x) = log(R / S), its slope is R'(S) = exp(g) (1 + g')."""
    productivity = parameters["productivity"]
    crowding = {name: parameters[name] for name in curve.parameters}

    def g(x: np.ndarray) -> np.ndarray:
        return np.log(productivity) + curve.log_effect(np.exp(x), **crowding)

    def g_slope(x: np.ndarray) -> np.ndarray:
        return (g(x + _STEP) - g(x - _STEP)) / (2 * _STEP)

    lowest = np.full(productivity.shape, _LOWEST)
    highest = np.full(productivity.shape, _HIGHEST)
    if curve.depensation == "threshold":  # below it there are no recruits, and so no slope
        lowest = np.maximum(lowest, np.log(parameters["depensation"]) + 2 * _STEP)
    most_productive = lowest
    if curve.depensation:  # it moves the most recruits per spawner away from the origin
        most_productive = _end_of(lambda x: g_slope(x) > 0, lowest, highest)

    # The margin keeps rounding from giving a peak to a curve that only levels off.
    log_smax = _end_of(lambda x: g_slope(x) > -1 - 1e-7, most_productive, highest)
    log_seq = _end_of(lambda x: g(x) > 0, most_productive, highest)
    log_smsy = _end_of(lambda x: np.exp(g(x)) * (1 + g_slope(x)) > 1, most_productive, log_seq)
    log_sgen = _end_of(lambda x: g(x) + x < log_smsy, lowest, log_smsy)

    # A search that ran to the top of its range found no such point.
    return Points(
        smax=np.where(log_smax == highest, np.inf, np.exp(log_smax)),
        seq=np.where(log_seq == highest, np.inf, np.exp(log_seq)),
        smsy=np.where(log_smsy == highest, np.inf, np.exp(log_smsy)),
        sgen=np.where(log_smsy == highest, np.inf, np.exp(log_sgen)),
        umsy=-np.expm1(-g(log_smsy)),
        cannot_replace=(g(most_productive) <= 0) & (g(highest) <= 0),
    )


def _end_of(
    condition: Callable[[np.ndarray], np.ndarray], left: np.ndarray, right: np.ndarray
) -> np.ndarray:
    """Where a condition that holds at `left` stops holding, or `right` if it never does."""
    for _ in range(_HALVINGS):
        middle = (left + right) / 2
        holds = condition(middle)
        left = np.where(holds, middle, left)
        right = np.where(holds, right, middle)
    return right
