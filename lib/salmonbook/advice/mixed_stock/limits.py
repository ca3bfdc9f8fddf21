"""Which stocks are above their lower benchmarks today, and the total of spawners at which all are likely to be."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from salmonbook.advice.benchmarks import ROUNDING, Logistic
from salmonbook.advice.findings import Findings
from salmonbook.advice.mixed_stock.members import Member, Period, line_of

PROBABILITIES = (0.5, 0.66, 0.9, 0.99)
FEWEST_YEARS = 10
_BENCHMARK_DRAWS = 200
# The regression's coefficients, in standard units. They reach 120, in steps that widen from 0.
_GRID = np.sinh(np.linspace(-5.5, 5.5, 220))


@dataclass(frozen=True)
class Benchmark:
    """One stock's lower benchmark (fish): the user's, or else the median of Sgen.

    Attributes:
        draws: Of Sgen, with infinity where the stock cannot replace itself; or the user's one number.
    """

    spawners: float
    draws: np.ndarray
    is_users: bool


def benchmarks(members: Sequence[Member], users: Mapping[str, float]) -> dict[str, Benchmark]:
    """By stock. As in `assess`, one whose curve supports no goal has no Sgen to state."""
    by_stock = {}
    for member in members:
        if member.findings.goal:
            draws = member.draws[Period.LONG_RUN].sgen
            by_stock[member.name] = Benchmark(member.findings.median("sgen"), draws, is_users=False)
    for stock, spawners in users.items():
        by_stock[stock] = Benchmark(spawners, np.array([spawners], float), is_users=True)
    return by_stock


@dataclass(frozen=True)
class StockStatus:
    """One stock's last generation, against its lower benchmark.

    Attributes:
        spawners: That generation's geometric mean (fish).
        above: The chance that it is at or above the benchmark, or NaN if that is unknown.
        why_unknown: In a few words.
        rapid_status: As in `assess`. With no Sgen, it goes by the stock's trends.
    """

    stock: str
    year: int
    spawners: float
    benchmark: float
    above: float
    why_unknown: str
    rapid_status: str


def statuses(stocks: Sequence[Findings], by_stock: Mapping[str, Benchmark]) -> list[StockStatus]:
    """Each stock's status. One from over a generation before the fishery's last year is no status of today."""
    last_year = max(findings.status.year for findings in stocks)
    return [_status(findings, by_stock.get(findings.stock), last_year) for findings in stocks]


def _status(findings: Findings, benchmark: Benchmark | None, last_year: int) -> StockStatus:
    status = findings.status
    above = np.nan
    why_unknown = ""
    if benchmark is None:
        why_unknown = "no benchmark"
    elif not status.given and status.spawners.zeros.intersection(status.spawners.last_generation):
        why_unknown = "counts of zero, which may be a collapse or no survey"
    elif not status.given:
        why_unknown = "too few recent counts"
    elif status.year < last_year - findings.record.life_cycle.generation:
        why_unknown = f"no count since {status.year}"
    elif benchmark.is_users:
        above = float(np.mean(status.level >= benchmark.spawners * (1 - ROUNDING)))
    else:
        above = 1 - status.zones["below_sgen"]
    return StockStatus(
        stock=findings.stock,
        year=status.year,
        spawners=float(np.median(status.level)),
        benchmark=benchmark.spawners if benchmark else np.nan,
        above=above,
        why_unknown=why_unknown,
        rapid_status=status.colour,
    )


class Basis(StrEnum):
    """What a limit rests on, or why there is none."""

    REGRESSION = "logistic regression"
    ONE_STOCK = "the one stock's own benchmark"
    ONE_BENCHMARK = "only one stock has a benchmark"
    NO_OVERLAP = "every total that succeeded is above every total that failed"
    ALWAYS_MET = "each stock that has a benchmark was above it in every year"
    NEVER_MET = "in no year were they all above their benchmarks"
    NO_RISE = "larger totals have not made it likelier that all are above their benchmarks"
    FEW_YEARS = f"fewer than {FEWEST_YEARS} years have a count for every stock"
    NO_BENCHMARKS = "no stock has a benchmark"
    UNITS = "the stocks' counts cannot be added"
    LINES = "odd and even years have different stocks"


@dataclass(frozen=True)
class Limit:
    """The total of spawners (fish) at which every stock is above its benchmark, at each of `PROBABILITIES`.

    Attributes:
        stocks: Those that the total covers.
        years: Each `year`'s `total`, and whether every stock `met` its benchmark.
        spawners: By maximum likelihood, or NaN. Its 90% interval is from `p5` to `p95`.
    """

    basis: Basis
    stocks: list[str]
    years: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(columns=["year", "total", "met"])
    )
    spawners: np.ndarray | float = np.nan
    p5: np.ndarray | float = np.nan
    p95: np.ndarray | float = np.nan
    regression: Logistic | None = None

    @property
    def table(self) -> pd.DataFrame:
        columns = {"spawners": self.spawners, "p5": self.p5, "p95": self.p95}
        return pd.DataFrame({"probability": PROBABILITIES, **columns, "basis": self.basis.value})


def limit(stocks: Sequence[Findings], by_stock: Mapping[str, Benchmark], can_add: bool) -> Limit:
    """For the stocks that have a benchmark, from the years in which all of them were surveyed."""
    covered = [findings for findings in stocks if findings.stock in by_stock]
    names = [findings.stock for findings in covered]
    if not covered:
        return Limit(Basis.NO_BENCHMARKS, names)
    if len(stocks) == 1:
        return _of_one_stock(names[0], by_stock[names[0]])
    if len(covered) == 1:
        return Limit(Basis.ONE_BENCHMARK, names)
    if not can_add:
        return Limit(Basis.UNITS, names)
    if len({line_of(findings) for findings in covered}) > 1:
        return Limit(Basis.LINES, names)
    counts = pd.DataFrame({findings.stock: _surveyed(findings) for findings in covered}).dropna()
    return _from_counts(counts, [by_stock[name] for name in names])


def _surveyed(findings: Findings) -> pd.Series:
    """The spawners that its status rests on, by year."""
    spawners = findings.status.spawners
    return spawners.medians[spawners.years.isin(spawners.surveyed)]


def _of_one_stock(stock: str, benchmark: Benchmark) -> Limit:
    """The total is the stock, so the limit is its benchmark."""
    p5, p95 = np.quantile(benchmark.draws, [0.05, 0.95], method="nearest")
    return Limit(Basis.ONE_STOCK, [stock], spawners=benchmark.spawners, p5=p5, p95=p95)


def _from_counts(counts: pd.DataFrame, each: Sequence[Benchmark]) -> Limit:
    """From spawners by year (rows) and stock (columns), and each stock's benchmark."""
    lowest = np.array([benchmark.spawners for benchmark in each])
    total = counts.sum(axis=1)
    met = (counts >= lowest).all(axis=1)
    years = pd.DataFrame({"total": total, "met": met}).rename_axis("year").reset_index()
    basis = _basis(total, met)
    names = counts.columns.tolist()
    if basis not in (Basis.REGRESSION, Basis.NO_OVERLAP):
        return Limit(basis, names, years)

    # With no overlap, the likelihood has no peak. The interval still shows what the years say.
    spawners = np.full(len(PROBABILITIES), np.nan)
    regression = None
    if basis is Basis.REGRESSION:
        regression = Logistic.fitted(total.to_numpy(), met.to_numpy())
        spawners = np.array([regression.total_for(chance) for chance in PROBABILITIES])
    draws = np.array([np.resize(benchmark.draws, _BENCHMARK_DRAWS) for benchmark in each])
    met_by_draw = (counts.to_numpy() >= draws.T[:, np.newaxis]).all(axis=2)
    p5, p95 = intervals(total.to_numpy(), met_by_draw)
    # The regression does not know that a total under the benchmarks' sum cannot succeed.
    least_sum = np.quantile(draws.sum(axis=0), 0.05, method="nearest")
    spawners = np.maximum(spawners, lowest.sum())
    p5 = np.fmin(np.maximum(p5, least_sum), spawners)
    p95 = np.fmax(np.maximum(p95, lowest.sum()), spawners)
    return Limit(
        basis=basis,
        stocks=names,
        years=years,
        spawners=spawners,
        p5=p5,
        p95=p95,
        regression=regression,
    )


def _basis(total: pd.Series, met: pd.Series) -> Basis:
    if len(total) < FEWEST_YEARS:
        return Basis.FEW_YEARS
    if met.all():
        return Basis.ALWAYS_MET
    if not met.any():
        return Basis.NEVER_MET
    if total[met].mean() <= total[~met].mean():
        return Basis.NO_RISE
    if total[~met].max() <= total[met].min():
        return Basis.NO_OVERLAP
    return Basis.REGRESSION


def intervals(total: np.ndarray, met_by_draw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The 5th and 95th percentiles of the limit (fish), at each of `PROBABILITIES`.

    The posterior of a and b in logit P(met) = a + b x is worked out on a grid, under Jeffreys'
    prior, sqrt(det(information)), which stays proper where successes and failures do not overlap.
    It is averaged over the rows of `met_by_draw`, one for each draw of the benchmarks. Where b is
    not above 0, no total is enough, and the limit is infinite.
    """
    x = (total - total.mean()) / total.std()
    a, b = (values.ravel() for values in np.meshgrid(_GRID, _GRID))
    z = a + b * x[:, np.newaxis]  # by year and point of the grid
    variance = expit(z) * expit(-z)
    determinant = variance.sum(axis=0) * (x**2 @ variance) - (x @ variance) ** 2
    cell_area = np.hypot(1, a) * np.hypot(1, b)
    prior = np.sqrt(determinant.clip(0)) * cell_area
    if_all_failed = -np.logaddexp(0, z).sum(axis=0)

    posterior = np.zeros(len(a))
    outcomes, repeats = np.unique(met_by_draw, axis=0, return_counts=True)
    for met, repeat in zip(outcomes, repeats, strict=True):
        log_likelihood = if_all_failed + a * met.sum() + b * x[met].sum()
        weights = prior * np.exp(log_likelihood - log_likelihood.max())
        posterior += repeat * weights / weights.sum()

    ends = []
    for probability in PROBABILITIES:
        limits = np.where(b > 0, total.mean() + total.std() * (logit(probability) - a) / b, np.inf)
        order = limits.argsort()
        shares = posterior[order].cumsum() / posterior.sum()
        ends.append(limits[order][np.searchsorted(shares, [0.05, 0.95])])
    p5, p95 = np.transpose(ends)
    return p5, p95
