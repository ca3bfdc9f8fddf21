"""What to weigh before acting on a fishery's answer."""

from collections.abc import Mapping

from salmonbook._support.prose import percent, some_of
from salmonbook.advice import trials
from salmonbook.advice.mixed_stock.correlation import FEWEST_YEARS
from salmonbook.advice.mixed_stock.findings import FisheryFindings
from salmonbook.advice.mixed_stock.members import Period, line_of
from salmonbook.advice.wording import REFUSALS_IN_BRIEF
from salmonbook.stocks import Topic

# The other cautions of `assess` are about a goal range, or are given here in their own words.
_PASSED_ON = (
    Topic.READING,
    Topic.ZEROS,
    Topic.OUTLYING,
    Topic.HATCHERY,
    Topic.RECENT_COUNTS,
    Topic.PLAUSIBILITY,
    Topic.DENSITY_DEPENDENCE,
    Topic.REPLACEMENT,
    Topic.ASSUMED,
    Topic.COUNTING_ERROR,
    Topic.OTHER_MODELS,
    Topic.YEARS,
    Topic.CONTRAST,
)
_MUCH = 0.1  # of the total catch


def of(fishery: FisheryFindings) -> list[str]:
    """The cautions, with those that bear most on the answer first."""
    sentences = [
        _unknown(fishery),
        *(total.message for total in fishery.totals),
        _units(fishery),
        _species(fishery),
        _fallen(fishery),
        _drifting(fishery),
        _no_goal(fishery),
        _beyond_the_data(fishery),
        _pink_lines(fishery),
        _old_counts(fishery),
        _no_recent(fishery),
        _assumed_ages(fishery),
        _assumed_correlations(fishery),
        _of_each_stock(fishery),
    ]
    return [sentence for sentence in sentences if sentence]


def by_reason(reasons: Mapping[str, str]) -> str:
    """Stocks and their reasons as prose: "A and B (too few years); C (the fit failed)"."""
    stocks: dict[str, list[str]] = {}
    for stock, reason in reasons.items():
        stocks.setdefault(reason, []).append(stock)
    return "; ".join(f"{some_of(names, most=30)} ({reason})" for reason, names in stocks.items())


def _unknown(fishery: FisheryFindings) -> str:
    if not fishery.unknown:
        return ""
    if not fishery.known:
        return f"No curve could be fitted, so nothing is said of catches or rates: {by_reason(fishery.unknown)}."
    return (
        f"Unknown, and in no catch, share or rate here: {by_reason(fishery.unknown)}. If such a stock "
        "is weaker than the rest, every rate here is too high for it."
    )


def _units(fishery: FisheryFindings) -> str:
    if not fishery.why_not_added:
        return ""
    sentence = (
        f"The stocks' catches and spawners are not added, since {fishery.why_not_added}. The rates, and the "
        "shares of stocks, hold in any units."
    )
    if fishery.options.units is None:
        sentence += " If all are in one unit after all, add --units same."
    return sentence


def _species(fishery: FisheryFindings) -> str:
    species = set()
    for findings in fishery.stocks:
        if "species" in findings.record.rows:
            species.update(findings.record.rows["species"].dropna())
    species.discard("")
    if len(species) < 2:
        return ""
    return f"The table has {len(species)} species. Check that one fishery catches them all, at one rate."


def _fallen(fishery: FisheryFindings) -> str:
    if not fishery.fallen:
        return ""
    return (
        f"Productivity has probably fallen in {some_of(fishery.fallen)}. While that lasts, go by "
        "the lower of the two periods' rates."
    )


def _drifting(fishery: FisheryFindings) -> str:
    if fishery.settings.residuals != "random_walk":
        return ""
    return (
        'With the residuals that you chose, "long-run" means the latest productivity, which goes on drifting in the '
        "simulation, each stock's by itself. Sgen is then today's too, and may have followed a stock down."
    )


def _no_goal(fishery: FisheryFindings) -> str:
    """The stocks that count by their productivity, and how much of the catch rests on their unknown capacity."""
    stocks = [findings for findings in fishery.known if not findings.goal]
    if not stocks:
        return ""
    reasons = {findings.stock: REFUSALS_IN_BRIEF[findings.refusals[0].kind] for findings in stocks}
    sentence = f"Stocks that get no goal still count, by their productivity: {by_reason(reasons)}."
    if any(stock not in fishery.benchmarks for stock in reasons):
        sentence += (
            " With no benchmark from you, the simulation judges them by each draw's own Sgen."
        )
    share = fishery.share_of_catch(fishery.with_no_goal)
    if share >= _MUCH:
        sentence += (
            f" They give about {percent(share, 5)} of the largest catch, and their capacity is poorly "
            "known, so that catch rests in part on the prior."
        )
    return sentence


def _beyond_the_data(fishery: FisheryFindings) -> str:
    """A light rate would leave more spawners than were ever counted, where only the curve's shape speaks."""
    outlook = fishery.outlooks.get(Period.LONG_RUN)
    if not outlook:
        return ""
    rate = outlook.highest_rate(fishery.options.probability)
    if not (outlook.peak and rate > 0):
        return ""
    beyond = []
    for findings in fishery.known:
        settled = outlook.at(rate, "spawners", findings.stock)["median"]
        if settled > findings.fit.broods["spawners"].max():
            beyond.append(findings.stock)
    if not fishery.share_of_catch(beyond) >= _MUCH:
        return ""
    return (
        f"At {percent(rate)}, {some_of(beyond)} would settle above the most spawners ever fitted, so "
        "the catch at such rates is an extrapolation."
    )


def _pink_lines(fishery: FisheryFindings) -> str:
    lines = {line_of(findings) for findings in fishery.known}
    if len(lines) < 2:
        return ""
    return (
        "A line of pink salmon runs only every second year, so the totals are means of odd and even "
        "years. Each line's own rows are for the years in which it runs."
    )


def _old_counts(fishery: FisheryFindings) -> str:
    last_years = {
        findings.stock: trials.last_year_known(findings.fit, findings.record)
        for findings in fishery.known
    }
    old = {}
    for findings in fishery.known:
        year = last_years[findings.stock]
        if year < max(last_years.values()) - findings.record.years.step:
            old[findings.stock] = f"to {year}"
    if not old:
        return ""
    return f"The simulation takes these stocks' older counts as today's: {by_reason(old)}."


def _no_recent(fishery: FisheryFindings) -> str:
    stocks = [findings.stock for findings in fishery.known if not findings.recent]
    if not stocks:
        return ""
    return f"The recent productivity of {some_of(stocks)} is not known, so the long run's stands in for it."


def _assumed_ages(fishery: FisheryFindings) -> str:
    life_cycles = [findings.record.life_cycle for findings in fishery.stocks]
    assumed = [life_cycle for life_cycle in life_cycles if life_cycle.assumed]
    if not assumed:
        return ""
    return (
        f"The table has no ages, so a generation is assumed to be {assumed[0].generation} years. "
        "Give yours with --return-ages, as in 3=0.9,4=0.1."
    )


def _assumed_correlations(fishery: FisheryFindings) -> str:
    if not (fishery.correlations and fishery.correlations.assumed_pairs):
        return ""
    stocks = len(fishery.known)
    pairs = stocks * (stocks - 1) // 2
    return (
        f"Of {pairs:,} pairs of stocks, {fishery.correlations.assumed_pairs} share under {FEWEST_YEARS} "
        "broods. Their correlation is assumed to be like the other pairs', or 0 if no pair has one."
    )


def _of_each_stock(fishery: FisheryFindings) -> str:
    stocks: dict[Topic, list[str]] = {topic: [] for topic in _PASSED_ON}
    for findings in fishery.stocks:
        for check in findings.cautions:
            if check.kind in stocks:
                stocks[check.kind].append(findings.stock)
    topics = [
        f"{topic.value} ({some_of(names, most=4)})" for topic, names in stocks.items() if names
    ]
    if not topics:
        return ""
    return f"The stocks have cautions of their own: {'; '.join(topics)}. Assess a stock alone to read them."
