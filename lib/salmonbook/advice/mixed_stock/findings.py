"""All that was found for one fishery. Its tables, its wording and its report all read this."""

from dataclasses import dataclass

import numpy as np

from salmonbook.advice.findings import Findings
from salmonbook.advice.mixed_stock.correlation import Correlations
from salmonbook.advice.mixed_stock.limits import Benchmark, Limit, StockStatus
from salmonbook.advice.mixed_stock.members import Period
from salmonbook.advice.mixed_stock.outlook import Outlook
from salmonbook.advice.mixed_stock.totals import Total
from salmonbook.advice.options import FisheryOptions
from salmonbook.advice.settings import Settings
from salmonbook.stocks.reading import Source


@dataclass(frozen=True, kw_only=True)
class FisheryFindings:
    """One fishery's findings.

    Attributes:
        stocks: What `assess` found for each of its stocks.
        unknown: Those that count in no result at any rate, each with the reason.
        why_not_added: Why the stocks' fish cannot be added; or nothing, if they can.
        correlations: Those of the other stocks. It is None if all are unknown.
        outlooks: What each rate leads to, in each period. It is empty if all are unknown.
    """

    stocks: tuple[Findings, ...]
    unknown: dict[str, str]
    totals: list[Total]
    why_not_added: str
    correlations: Correlations | None
    outlooks: dict[Period, Outlook]
    benchmarks: dict[str, Benchmark]
    statuses: list[StockStatus]
    limit: Limit
    settings: Settings
    options: FisheryOptions
    source: Source

    @property
    def known(self) -> list[Findings]:
        """The stocks that count at each rate."""
        return [findings for findings in self.stocks if findings.stock not in self.unknown]

    @property
    def fallen(self) -> list[str]:
        """The stocks whose productivity has probably fallen."""
        return [
            findings.stock
            for findings in self.known
            if findings.recent and findings.recent.fall_is_likely
        ]

    @property
    def with_no_goal(self) -> list[str]:
        """The known stocks whose curve supports no goal."""
        return [findings.stock for findings in self.known if not findings.goal]

    @property
    def with_no_benchmark(self) -> list[str]:
        """Those of them for which the user gave no benchmark either."""
        return [stock for stock in self.with_no_goal if stock not in self.benchmarks]

    def share_of_catch(self, stocks: list[str]) -> float:
        """These stocks' part of all stocks' median catches, at the long run's best rate; or NaN."""
        outlook = self.outlooks[Period.LONG_RUN]
        if not outlook.best_rate > 0:
            return np.nan
        catches = {}
        for findings in self.known:
            catch = outlook.at(outlook.best_rate, "catch", findings.stock)["median"]
            catches[findings.stock] = catch / findings.record.years.step
        total = sum(catches.values())
        return sum(catches[stock] for stock in stocks) / total if total else np.nan
