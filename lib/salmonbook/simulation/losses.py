"""En-route loss: fish that escape the fishery, but die before they spawn."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from salmonbook._support.refusals import no_such
from salmonbook.errors import InputError
from salmonbook.simulation.layout import check

_FORMS = ("observed", "worse_half", "linear", "log_linear")
_VIEWS = ("actual", "median", "independent")


@dataclass(frozen=True)
class EnRouteLoss:
    """The fraction of each group's escapement that is lost on the way upriver.

    Args:
        record: Past years, with `group` and `loss`; and for the last two forms `spawners`, the
            fish that arrived, from which the potential escapement is P = spawners / (1 - loss).
        form: "observed" draws a past year, and "worse_half" one of the worse half of them.
            "linear" fits spawners = a + b P, and "log_linear" fits log spawners = a + b log P.
            These add a past year's residual loss to the fitted one, and stay between no loss and
            the worst on record.
        seen: The loss that the harvest rule is told: the "actual" one, the "median", or an
            "independent" draw.
    """

    record: pd.DataFrame
    form: Literal["observed", "worse_half", "linear", "log_linear"] | str = "observed"
    seen: Literal["actual", "median", "independent"] | str = "actual"

    def __post_init__(self) -> None:
        if self.form not in _FORMS:
            raise no_such("form of loss", self.form, _FORMS)
        if self.seen not in _VIEWS:
            raise no_such("view of the loss", self.seen, _VIEWS)
        check("en-route loss", self.record["loss"].reset_index(drop=True), 1)

    def _prepare(self, groups: list[str]) -> tuple[list[np.ndarray], "Trend | None"]:
        """What to draw from for each group; and the fitted loss, if the draws are residuals."""
        samples, lines = [], []
        for group in groups:
            own = self.record[self.record["group"] == group]
            if self.form in _FORMS[2:]:
                own = own[(own["spawners"] > 0) & (own["loss"] < 1)]
            if len(own) < (3 if self.form in _FORMS[2:] else 1):
                raise InputError(
                    f'The record of en-route loss has too few years for "{group}". Add some.'
                )
            loss = own["loss"].to_numpy(dtype=float)
            if self.form in _FORMS[2:]:
                arrived = own["spawners"].to_numpy(dtype=float)
                potential = arrived / (1 - loss)
                scale = np.log if self.form == "log_linear" else np.asarray
                line = [*np.polyfit(scale(potential), scale(arrived), 1)[::-1], loss.max()]
                lines.append(line)
                loss = loss - Trend(self.form, *line).fitted(potential)
            samples.append(np.sort(loss)[len(loss) // 2 :] if self.form == "worse_half" else loss)
        return samples, Trend(self.form, *np.array(lines).T[:, :, None]) if lines else None


@dataclass(frozen=True)
class Trend:
    form: str
    intercept: np.ndarray
    slope: np.ndarray
    worst: np.ndarray

    def fitted(self, potential: np.ndarray) -> np.ndarray:
        potential = np.maximum(potential, 1e-9)
        if self.form == "linear":
            arriving = self.intercept / potential + self.slope
        else:
            arriving = np.exp(self.intercept + (self.slope - 1) * np.log(potential))
        return np.clip(1 - arriving, 0, self.worst)

    def __call__(self, potential: np.ndarray, residual: np.ndarray) -> np.ndarray:
        return np.clip(self.fitted(potential) + residual, 0, self.worst)


def draw(samples: list[np.ndarray], seed: int, stream: int, years: int, trials: int) -> np.ndarray:
    """One draw for each year, group and trial. Every form uses the same quantiles."""
    quantile = np.random.default_rng([seed, stream]).random((len(samples), years, trials))
    picked = [np.sort(s)[(q * len(s)).astype(int)] for s, q in zip(samples, quantile, strict=True)]
    return np.stack(picked, axis=1)[:, None]
