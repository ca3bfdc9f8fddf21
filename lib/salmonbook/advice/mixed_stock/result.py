"""What `assess_mixed_stock` returns: one fishery's findings, offered as tidy tables."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from salmonbook._support import answer
from salmonbook.advice.assessment import Assessment
from salmonbook.advice.mixed_stock import cautions, methods, wording
from salmonbook.advice.mixed_stock.findings import FisheryFindings
from salmonbook.advice.mixed_stock.members import Period
from salmonbook.advice.mixed_stock.outlook import COLUMNS, QUANTITIES, WHOLE
from salmonbook.advice.mixed_stock.tradeoff import RATES

_BY_STOCK = ["umsy", "umsy_p5", "umsy_p95", "chance_weakest", "lost_at", "highest_rate"]


@dataclass(frozen=True, repr=False)
class MixedStockAssessment:
    """Advice for a fishery on many stocks, as tidy tables. Print it, or end a notebook's cell with it, for the answer.

    Abundances are in the unit of the table, and rates are fractions. A `productivity` is "long-run" or "recent".

    Attributes:
        remarks: How the file was read, and any total that was left out.
        assessment: What `assess` gives for each of the stocks.
    """

    remarks: list[str]
    assessment: Assessment
    _findings: FisheryFindings = field(kw_only=True)

    def __repr__(self) -> str:
        return answer.as_text([wording.answer(self._findings)])

    def _repr_markdown_(self) -> str:
        return answer.as_markdown([wording.answer(self._findings)])

    @property
    def stocks(self) -> list[str]:
        """The stocks' names, the unknown ones included."""
        return self.assessment.stocks

    @property
    def unknown(self) -> dict[str, str]:
        """The stocks that have no usable curve, and so count at no rate, each with the reason."""
        return dict(self._findings.unknown)

    @property
    def cautions(self) -> list[str]:
        """What to weigh before acting on the answer."""
        return cautions.of(self._findings)

    @property
    def table(self) -> pd.DataFrame:
        """Each `quantity` at each `exploitation_rate`, for each `stock` and, where that is empty, for the whole.

        At equilibrium they are `catch` (fish a year), `spawners`, `overfished` and `lost`. For a stock,
        the mean of the last two is a chance, and for the whole they are shares of the stocks.
        `above_benchmark` is a trial's share of simulated years in which the stock, or every stock at
        once, is above its lower benchmark. Each has a twin that ends in `_recent`.

        An unknown stock's rows are empty, as are totals of fish that cannot be added.
        """
        tables = []
        for period in Period:
            outlook = self._findings.outlooks.get(period)
            parts = [outlook.table if outlook else _empty_rows(WHOLE)]
            parts += [_empty_rows(stock) for stock in self._findings.unknown]
            table = pd.concat(parts)
            tables.append(table.assign(quantity=table["quantity"] + period.value))
        return pd.concat(tables, ignore_index=True)

    @property
    def peak(self) -> pd.DataFrame:
        """The `exploitation_rate` of each draw's largest total catch, and each other `quantity` at that rate."""
        rows = []
        for period, outlook in self._findings.outlooks.items():
            for quantity, estimate in outlook.peak.items():
                rows.append({"productivity": period.words, "quantity": quantity, **vars(estimate)})
        return pd.DataFrame(rows, columns=["productivity", "quantity", "p5", "median", "p95"])

    @property
    def highest_rates(self) -> pd.DataFrame:
        """The highest `exploitation_rate` that keeps every stock above its benchmark with the chosen `probability`.

        It is empty where even no fishing would not. `catch` is its median total at equilibrium.
        """
        probability = self._findings.options.probability
        rows = []
        for period, outlook in self._findings.outlooks.items():
            rate = outlook.highest_rate(probability)
            catch = outlook.at(rate, "catch")["median"] if np.isfinite(rate) else np.nan
            rows.append([period.words, probability, rate, catch])
        columns = ["productivity", "probability", "exploitation_rate", "catch"]
        return pd.DataFrame(rows, columns=columns)

    @property
    def by_stock(self) -> pd.DataFrame:
        """Each known stock under each `productivity`, the weakest first.

        It is overfished above its `umsy`, and probably lost from the rate `lost_at`. `chance_weakest` is that of
        its having the lowest Umsy. `highest_rate` keeps this stock by itself above its benchmark with the chosen
        probability. `catch_given_up` is the median share of the largest total catch that its Umsy would cost.
        """
        tables = []
        for period, outlook in self._findings.outlooks.items():
            # A rate above the best one protects the stock already, and costs nothing.
            rates = outlook.stocks["umsy"].clip(upper=outlook.best_rate)
            costs = [outlook.catch_given_up(rate) for rate in rates]
            medians = [cost.median if cost else np.nan for cost in costs]
            tables.append(outlook.stocks.assign(productivity=period.words, catch_given_up=medians))
        columns = ["productivity", "stock", *_BY_STOCK, "catch_given_up"]
        if not tables:
            return pd.DataFrame(columns=columns)
        return pd.concat(tables, ignore_index=True)[columns]

    @property
    def status(self) -> pd.DataFrame:
        """Each stock's mean `spawners` in the generation to `year`, and their chance to be `above` its `benchmark`."""
        return pd.DataFrame(self._findings.statuses)

    @property
    def share_above(self) -> float:
        """Of the stocks whose `status` is known, the share that is probably above its benchmark; or NaN."""
        chances = self.status["above"].dropna()
        return float((chances >= 0.5).mean())

    @property
    def limits(self) -> pd.DataFrame:
        """The total of `spawners` at which every stock is above its benchmark with each `probability`.

        It is (logit(probability) - a) / b, from the most likely a and b in logit P = a + b total, and at least the
        sum of the benchmarks. `p5` and `p95` allow for doubt in the regression and in Sgen. Where there
        is no limit, `basis` says why. Stocks with no benchmark are no part of the total.
        """
        return self._findings.limit.table

    @property
    def limit_years(self) -> pd.DataFrame:
        """What the `limits` rest on, which is each `year`'s `total` and whether every stock `met` its benchmark."""
        return self._findings.limit.years

    @property
    def correlations(self) -> pd.DataFrame:
        """The fitted `correlation` of each `stock`'s residuals with each `other`'s, and their `shared_years`."""
        columns = ["stock", "other", "correlation", "shared_years"]
        matrices = self._findings.correlations
        if matrices is None:
            return pd.DataFrame(columns=columns)
        names = [findings.stock for findings in self._findings.known]
        pairs = pd.MultiIndex.from_product([names, names], names=columns[:2]).to_frame(index=False)
        return pairs.assign(
            correlation=matrices.fitted.ravel(),
            shared_years=matrices.shared_years.ravel().astype(int),
        )

    @property
    def methods(self) -> str:
        """How the answer was made, in words fit for a review."""
        return "\n\n".join(methods.paragraphs(self._findings))


def findings_of(fishery: MixedStockAssessment) -> FisheryFindings:
    """The record behind the tables, for the reports. As a function, it stays out of the public surface."""
    return fishery._findings


def _empty_rows(stock: str) -> pd.DataFrame:
    names = ["quantity", "exploitation_rate"]
    rows = pd.MultiIndex.from_product([QUANTITIES, RATES.tolist()], names=names)
    return rows.to_frame(index=False).assign(stock=stock).reindex(columns=COLUMNS)
