"""`assess_mixed_stock`: from a table of stocks to advice for the one fishery that catches them all."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

from salmonbook._support import kinds, workers
from salmonbook._support.prose import joined, shell_word
from salmonbook.advice import procedure
from salmonbook.advice.assessment import findings_of
from salmonbook.advice.findings import Findings
from salmonbook.advice.mixed_stock import limits, members, outlook, projection, totals
from salmonbook.advice.mixed_stock.correlation import Correlations
from salmonbook.advice.mixed_stock.findings import FisheryFindings
from salmonbook.advice.mixed_stock.members import Member, Period
from salmonbook.advice.mixed_stock.outlook import Outlook
from salmonbook.advice.mixed_stock.result import MixedStockAssessment
from salmonbook.advice.mixed_stock.totals import Total
from salmonbook.advice.mixed_stock.units import why_not_alike
from salmonbook.advice.one_stock import Method
from salmonbook.advice.options import FisheryOptions, MethodOptions, Options
from salmonbook.advice.settings import Settings
from salmonbook.errors import InputError
from salmonbook.models.curves import Curve
from salmonbook.stocks import Stock
from salmonbook.stocks import reading as stock_reading
from salmonbook.stocks.reading import Stocks, Table
from salmonbook.tables.remarks import Kind, Remark

if TYPE_CHECKING:
    from distributed import Client


def assess_mixed_stock(
    table: Table,
    *,
    without: Sequence[str] | str | None = None,
    keep: Sequence[str] | str | None = None,
    benchmarks: Mapping[str, float] | None = None,
    probability: float = FisheryOptions.probability,
    units: Literal["same", "different"] | str | None = None,
    outcome_error: float = FisheryOptions.outcome_error,
    years: int = FisheryOptions.years,
    trials: int = FisheryOptions.trials,
    stock: str | None = None,
    method: Literal["auto", "counts_exact", "state_space", "percentile"] | str = Options.method,
    curve: Curve | str = Options.curve,
    residuals: Literal["independent", "ar1", "random_walk"] | str = Options.residuals,
    covariate: str | None = None,
    pooled: bool = False,
    capacity_prior: float | None = None,
    capacity_cv: float = Options.capacity_cv,
    capacity_as: Literal["smax", "seq", "capacity"] | str = Options.capacity_as,
    bias_correction: bool = False,
    return_ages: Mapping[int, float] | None = None,
    escapement_cv: float | None = None,
    harvest_cv: float | None = None,
    sample_size: float | None = None,
    seed: int = Options.seed,
    client: "Client | None" = None,
    **reading: Any,
) -> MixedStockAssessment:
    """Weigh the total catch against the weak stocks, where one exploitation rate U meets them all.

    At equilibrium a stock has the spawners S (fish) that solve (1 - U) R(S) = S, and gives the catch
    S U / (1 - U). It is overfished if U is above its Umsy, and lost if S is 0. A simulation from
    today's spawners then finds the highest U that keeps every stock above its lower benchmark.

    Each stock is fitted as by `assess`, which explains the options from `stock` on.

    Args:
        table: A file, or a table as from `read_broods`.
        without: Stocks to leave out. A total that is plainly the sum of others is left out anyway.
        keep: Stocks that only seem to be such a total.
        benchmarks: Lower benchmarks (spawners) by stock, in place of Sgen. With these, escapements
            alone give the `status` and the `limits`.
        probability: The share of simulated years in which every stock must be above its benchmark.
        units: "same" or "different", to say whether the stocks' counts can be added.
        outcome_error: The sd of the log of real over planned fishing mortality.
        years: How many to simulate, in each of `trials` posterior draws.
    """
    return_ages = return_ages or reading.get("ages")
    without = _as_list(without)
    keep = _as_list(keep)
    keywords = locals()
    options = _fishery_options(keywords)
    settings = _settings(keywords)
    stocks = stock_reading.read(
        assess_mixed_stock,
        table,
        stock,
        reading,
        covariate=covariate,
        ages=settings.return_ages,
        need_ages=method != Method.PERCENTILE and not options.benchmarks,
    )

    # Decide what the fishery's stocks are.
    users_benchmarks = _by_line(options.benchmarks or {}, stocks.every)
    kept = {line.name_in_table for line in _lines_named(options.keep, stocks.every)}
    stocks = _less(stocks, {line.name for line in _lines_named(options.without, stocks.every)})
    found_totals = totals.find(stocks.chosen, kept)
    stocks = _less_totals(stocks, found_totals)
    why_not_added = why_not_alike(stocks.chosen, options.units)

    # Assess each by itself.
    assessment = procedure.of_stocks(stocks, settings, reading, client)
    each_stock = findings_of(assessment)
    reasons = {findings.stock: members.why_unknown(findings) for findings in each_stock}
    unknown = {name: reason for name, reason in reasons.items() if reason}
    known = [findings for findings in each_stock if findings.stock not in unknown]
    if not known and not users_benchmarks:
        raise _nothing_to_go_by(each_stock[0], unknown, stocks)

    # Put them together.
    correlations = None
    lower_benchmarks = limits.benchmarks([], users_benchmarks)
    outlooks = {}
    if known:
        correlations = members.correlations(known)
        fitted = members.gather(known, correlations, settings.bias_correction, settings.seed)
        lower_benchmarks = limits.benchmarks(fitted, users_benchmarks)
        fishery = _Fishery(fitted, correlations, lower_benchmarks, can_add=not why_not_added)
        for period in Period:
            outlooks[period] = fishery.outlook(period, options, settings.seed, client)
    findings = FisheryFindings(
        stocks=each_stock,
        unknown=unknown,
        totals=found_totals,
        why_not_added=why_not_added,
        correlations=correlations,
        outlooks=outlooks,
        benchmarks=lower_benchmarks,
        statuses=limits.statuses(each_stock, lower_benchmarks),
        limit=limits.limit(each_stock, lower_benchmarks, can_add=not why_not_added),
        settings=settings,
        options=options,
        source=stocks.source,
    )
    return MixedStockAssessment(assessment.remarks, assessment, _findings=findings)


def _as_list(names: Sequence[str] | str | None) -> list[str] | None:
    if isinstance(names, str):
        return [names]
    return list(names) if names is not None and len(names) else None


def _fishery_options(keywords: Mapping[str, Any]) -> FisheryOptions:
    checked = {}
    for option in dataclasses.fields(FisheryOptions):
        checked[option.name] = kinds.checked(option.name, option.type, keywords[option.name])
    return FisheryOptions(**checked)


def _settings(keywords: Mapping[str, Any]) -> Settings:
    """Those of each stock's assessment. The options about a goal keep their defaults."""
    given = {option.name: keywords[option.name] for option in dataclasses.fields(MethodOptions)}
    return Settings.checked(vars(Options()) | given)


def _by_line(benchmarks: Mapping[str, float], stocks: list[Stock]) -> dict[str, float]:
    """Under the stocks' own names. One for a pink stock serves both of its lines."""
    by_line = {}
    for name, spawners in benchmarks.items():
        for line in stock_reading.lines_named(name, stocks):
            if line.name in by_line:
                raise InputError(f"There are two benchmarks for {line.name}. Keep one.")
            by_line[line.name] = spawners
    return by_line


def _lines_named(entries: list[str] | None, stocks: list[Stock]) -> list[Stock]:
    """Each entry is one name; or, if no stock has a comma in its own, perhaps several."""
    names = entries or []
    if not any("," in stock.name for stock in stocks):
        names = [name.strip() for entry in names for name in entry.split(",")]
    return [line for name in names for line in stock_reading.lines_named(name, stocks)]


def _less(stocks: Stocks, names: set[str]) -> Stocks:
    """Without these stocks, which then inform no pooled fit either, and without the remarks on them."""
    chosen = [stock for stock in stocks.chosen if stock.name not in names]
    if not chosen:
        raise InputError(f"{stocks.source.name}: --without leaves no stock. Leave out fewer.")
    every = [stock for stock in stocks.every if stock.name not in names]
    still_in = {None, *(stock.name_in_table for stock in every)}
    remarks = [remark for remark in stocks.remarks if remark.stock in still_in]
    return Stocks(every=every, chosen=chosen, remarks=remarks, source=stocks.source)


def _less_totals(stocks: Stocks, found_totals: list[Total]) -> Stocks:
    certain = [total for total in found_totals if total.certain]
    names = {total.stock for total in certain}
    stocks = _less(stocks, {stock.name for stock in stocks.every if stock.name_in_table in names})
    remarks = [Remark(Kind.SKIPPED, total.message, total.stock) for total in certain]
    return dataclasses.replace(stocks, remarks=[*stocks.remarks, *remarks])


def _nothing_to_go_by(first: Findings, unknown: Mapping[str, str], stocks: Stocks) -> InputError:
    reasons = joined(dict.fromkeys(unknown.values()))
    example = shell_word(f"{first.stock}=FISH,...")
    return InputError(
        f"{stocks.source.name}: no stock's curve can be fitted ({reasons}). For the status and the limit "
        f"for the total, give each stock's lower benchmark, as in --benchmarks {example}."
    )


@dataclasses.dataclass(frozen=True)
class _Fishery:
    """The stocks that count, ready to be fished."""

    members: list[Member]
    correlations: Correlations
    benchmarks: dict[str, limits.Benchmark]
    can_add: bool

    def outlook(
        self, period: Period, options: FisheryOptions, seed: int, client: "Client | None"
    ) -> Outlook:
        spawners = {stock: benchmark.spawners for stock, benchmark in self.benchmarks.items()}
        jobs = projection.jobs(self.members, period, self.correlations, spawners, options, seed)
        label = f"fishing at {period.words} productivity"
        simulated = workers.each(projection.run, list(jobs), label, client, threads=1)
        return outlook.of(self.members, period, simulated, self.can_add, options.probability)
