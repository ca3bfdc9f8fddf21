"""The season's total before any fish are counted, from the totals of recent years.

Five simple guesses at its logarithm are averaged, each with the weight 1 / (its mean squared error)^2
over the earlier years. So a stock with a strong and a weak line soon leans on the guess that knows that.
"""

from collections.abc import Mapping

import numpy as np

from salmonbook.inseason.daily.update import LogT

_YEARS_SCORED = 15
_FEWEST_SCORED = 3  # with fewer, the guesses weigh the same
_YEARS_OF_ERRORS = 20
# With few past errors, the spread leans on this assumed one, which counts as two years.
_ASSUMED_SD = 0.5
_ASSUMED_YEARS = 2


def _guesses(log_totals: Mapping[int, float], year: int) -> np.ndarray:
    """The means of the last 5 and 15 totals, the last total, and the means of the same two- and four-year lines."""
    logs = list(log_totals.values())
    last_five = np.mean(logs[-5:])

    def same_line(*years_ago: int) -> float:
        known = [log_totals[year - ago] for ago in years_ago if year - ago in log_totals]
        return float(np.mean(known or logs[-5:]))

    return np.array([last_five, np.mean(logs[-15:]), logs[-1], same_line(2, 4, 6), same_line(4, 8)])


class Preseason:
    """Learns the seasons' totals in order, and keeps the errors that it made on each."""

    def __init__(self) -> None:
        self._log_totals: dict[int, float] = {}
        self._errors_of_guesses: list[np.ndarray] = []
        self._errors: list[float] = []

    def forecast(self, year: int) -> LogT:
        """From the totals that it has learned so far."""
        errors = np.array(self._errors[-_YEARS_OF_ERRORS:])
        degrees = len(errors) + _ASSUMED_YEARS
        variance = (errors @ errors + _ASSUMED_YEARS * _ASSUMED_SD**2) / degrees
        return LogT(centre=self._centre(year), scale=np.sqrt(variance), degrees=degrees)

    def learn(self, year: int, total: float) -> None:
        """Add a whole season's total (fish)."""
        if len(self._log_totals) > 1:
            self._errors.append(np.log(total) - self._centre(year))
            self._errors_of_guesses.append(np.log(total) - _guesses(self._log_totals, year))
        self._log_totals[year] = np.log(total)

    def _centre(self, year: int) -> float:
        weights = None
        if len(self._errors_of_guesses) >= _FEWEST_SCORED:
            mean_squares = np.square(self._errors_of_guesses[-_YEARS_SCORED:]).mean(axis=0)
            weights = 1 / (mean_squares + 1e-6) ** 2
        return float(np.average(_guesses(self._log_totals, year), weights=weights))
