"""What to weigh before acting on a fishery's answer."""

from collections.abc import Mapping

from salmonbook._support.prose import named_years, percent, some_of
from salmonbook.advice import trials
from salmonbook.advice.findings import Findings
from salmonbook.advice.mixed_stock.correlation import FEWEST_YEARS
from salmonbook.advice.mixed_stock.findings import FisheryFindings
from salmonbook.advice.mixed_stock.members import Period, line_of
from salmonbook.advice.wording import REFUSALS_IN_BRIEF
from salmonbook.stocks import Topic

# Cautions of `assess` that bear on a rate or a status. The others are about a goal range, or are
# given here in their own words. The first of these are about the counts, and are given in full.
_ON_THE_COUNTS = {
    Topic.READING: "a doubt in reading the file",
    Topic.HATCHERY: "hatchery fish among the spawners",
    Topic.RECENT_COUNTS: "missing or odd counts in the last generation",
    Topic.OUTLYING: "a count far out of line",
    Topic.PLAUSIBILITY: "implausible recruits per spawner",
    Topic.ASSUMED: "assumed counting errors",
    Topic.COUNTING_ERROR: "counting error that is not allowed for",
}
_ON_THE_FIT = {
    Topic.REPLACEMENT: "a chance of not replacing themselves",
    Topic.DENSITY_DEPENDENCE: "weak evidence of crowding",
    Topic.PRIOR_CONFLICT: "a prior that the data contradict",
    Topic.PRIOR: "a capacity, and so an Sgen, that rests in part on the prior",
    Topic.EXTRAPOLATION: "reference points outside the spawners that were seen",
    Topic.OTHER_MODELS: "another model that would advise otherwise",
    Topic.YEARS: "under 20 broods",
    Topic.CONTRAST: "little contrast in spawners",
}
_MOST_IN_FULL = 4
_MUCH = 0.1  # of the total catch


def of(fishery: FisheryFindings) -> list[str]:
    """The cautions, with those that bear most on the answer first."""
    sentences = [
        _unknown(fishery),
        *(total.message for total in fishery.totals),
        _zeros(fishery),
        _units(fishery),
        _too_short(fishery),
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
        *_of_each_stock(fishery),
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


def _zeros(fishery: FisheryFindings) -> str:
    years = {}
    for findings in fishery.stocks:
        for check in findings.checks:
            if check.kind is Topic.ZEROS:
                years[findings.stock] = named_years(check.years)
    if not years:
        return ""
    return (
        f"These have counts of zero: {by_reason(years)}. A zero may be a collapse, or a year with no survey, "
        "so those years are left out of the fits, the status and the limit. If no fish came, all are too hopeful."
    )


def _too_short(fishery: FisheryFindings) -> str:
    """A stock that is being lost can stay above its benchmark for some years."""
    for outlook in fishery.outlooks.values():
        rate = outlook.highest_rate(fishery.options.probability)
        lost = outlook.stocks.loc[outlook.stocks["lost_at"] <= rate, "stock"]
        if len(lost):
            return (
                f"A rate of {percent(rate)} meets the objective for {fishery.options.years} years, but would "
                f"probably lose {some_of(lost)} in the end. Simulate more years, or raise the benchmarks."
            )
    return ""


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
    if fishery.with_no_benchmark:
        sentence += (
            " With no benchmark from you, the simulation judges each draw by its own Sgen, which is a low bar "
            "for a stock that was depleted in all its years. Give one with --benchmarks."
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


def _of_each_stock(fishery: FisheryFindings) -> list[str]:
    """The stocks' own cautions: in full for the counts of the weakest, and the rest in brief."""
    checks = [check for findings in _weakest_first(fishery) for check in findings.cautions]
    in_full = [check for check in checks if check.kind in _ON_THE_COUNTS][:_MOST_IN_FULL]
    sentences = [f"{check.stock}: {check.message}" for check in in_full]

    in_brief = []
    for topic, words in (_ON_THE_COUNTS | _ON_THE_FIT).items():
        stocks = [check.stock for check in checks if check.kind is topic and check not in in_full]
        if stocks:
            in_brief.append(f"{words} ({some_of(stocks, most=4)})")
    if in_brief:
        sentences.append(
            f"Some stocks have {'; '.join(in_brief)}. Assess a stock alone to read more."
        )
    return sentences


def _weakest_first(fishery: FisheryFindings) -> list[Findings]:
    """The unknown stocks come last."""
    outlook = fishery.outlooks.get(Period.LONG_RUN)
    order = outlook.stocks["stock"].tolist() if outlook else []
    order += list(fishery.unknown)
    return sorted(fishery.stocks, key=lambda findings: order.index(findings.stock))
