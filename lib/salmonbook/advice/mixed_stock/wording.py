"""A fishery's answer in plain words."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from salmonbook._support.answer import CAUTIONS, Answer, doubt_of_scale
from salmonbook._support.prose import (
    about,
    chance,
    chance_beside,
    in_units,
    percent,
    some_of,
    words,
)
from salmonbook.advice.mixed_stock import cautions
from salmonbook.advice.mixed_stock.findings import FisheryFindings
from salmonbook.advice.mixed_stock.limits import Basis, Limit
from salmonbook.advice.mixed_stock.members import Period
from salmonbook.advice.mixed_stock.outlook import Outlook

STATUS = "Today"  # the heading of the list on the status and the limit


def answer(fishery: FisheryFindings) -> Answer:
    """The headline, the cautions, each period's trade-off, and the status."""
    sections = {CAUTIONS: cautions.of(fishery)}
    for period, outlook in fishery.outlooks.items():
        heading = "At long-run productivity"
        if period is Period.RECENT:
            heading = "At recent productivity, if that of the last generation lasts"
        sections[heading] = [
            *_largest_catch(fishery, outlook),
            *_weakest_stock(fishery, outlook),
            *_through_time(fishery, outlook),
        ]
    sections[STATUS] = [*_status(fishery), *_limit(fishery, fishery.limit)]
    if fishery.outlooks:
        sections["What this rests on"] = _conditions(fishery)
    filled_sections = {heading: items for heading, items in sections.items() if items}
    return Answer(_headline(fishery) + _odd_benchmarks(fishery), filled_sections)


def _odd_benchmarks(fishery: FisheryFindings) -> str:
    doubts = []
    for findings in fishery.stocks:
        benchmark = fishery.benchmarks.get(findings.stock)
        if benchmark and benchmark.is_users:
            usual = findings.record.spawners.counted.median()
            what = f"your benchmark for {findings.stock}"
            doubts.append(doubt_of_scale(what, benchmark.spawners, usual))
    return "".join(doubts)


def _headline(fishery: FisheryFindings) -> str:
    """The rates that protect the stocks, and then the rate that would catch the most; but first, recent zeros."""
    sentences = [_recent_zeros(fishery)]
    if fishery.outlooks:
        sentences += [_highest_rates(fishery), _best_rate(fishery)]
    else:
        sentences.append(_status(fishery)[0])
    return " ".join(sentence for sentence in sentences if sentence)


def _recent_zeros(fishery: FisheryFindings) -> str:
    stocks = []
    for findings in fishery.stocks:
        spawners = findings.status.spawners
        if spawners.zeros.intersection(spawners.last_generation):
            stocks.append(findings.stock)
    if not stocks:
        return ""
    return (
        f"The last generation of {some_of(stocks)} has counts of zero. If no fish came, that is a collapse, "
        "and nothing here protects it. The rest holds only if those years had no survey."
    )


def _highest_rates(fishery: FisheryFindings) -> str:
    """Both periods', the lower first."""
    probability = fishery.options.probability
    outlooks = fishery.outlooks
    rates = {period: outlook.highest_rate(probability) for period, outlook in outlooks.items()}
    lower, higher = sorted(rates, key=lambda period: np.nan_to_num(rates[period], nan=-1))
    objective = f"{_every_stock(fishery)} in {percent(probability)} of years"
    if np.isnan(rates[higher]):
        return f"No exploitation rate, not even 0, keeps {objective}."
    if np.isnan(rates[lower]):
        sentence = (
            f"At {lower.words} productivity no exploitation rate, not even 0, keeps {objective}. "
            f"At {higher.words} productivity, up to {percent(rates[higher])} would."
        )
    else:
        sentence = (
            f"The highest exploitation rate that keeps {objective} is {percent(rates[lower])} at "
            f"{lower.words} productivity, and {percent(rates[higher])} at {higher.words} productivity."
        )
    if fishery.with_no_benchmark:
        names = some_of(fishery.with_no_benchmark, most=4)
        sentence += f" That may be too high, since the data show no firm benchmark for {names}."
    return sentence


def _best_rate(fishery: FisheryFindings) -> str:
    long_run = fishery.outlooks[Period.LONG_RUN]
    if not long_run.best_rate > 0:
        return ""
    harm = _harm_in_brief(fishery, long_run)
    sentence = f"The largest long-run catch would take {percent(long_run.best_rate)}{harm}."
    if fishery.share_of_catch(fishery.with_no_goal) > 0.5:
        sentence += " But most of that catch is from stocks whose capacity the data do not show."
    return sentence


def _every_stock(fishery: FisheryFindings) -> str:
    known = fishery.known
    if len(known) == 1:
        return f"{known[0].stock} above its lower benchmark"
    stocks = "stocks that could be fitted" if fishery.unknown else "stocks"
    every = "both" if len(known) == 2 else f"all {len(known)}"
    return f"{every} {stocks} above their lower benchmarks"


def _harm_in_brief(fishery: FisheryFindings, outlook: Outlook) -> str:
    stocks = len(fishery.known)
    if stocks == 1:
        return ""
    return f", and overfish about {_overfished(fishery, outlook, outlook.best_rate)} of the stocks"


def _overfished(fishery: FisheryFindings, outlook: Outlook, rate: float) -> int:
    """The median number of stocks that this rate overfishes."""
    return round(len(fishery.known) * outlook.at(rate, "overfished")["median"])


def _with_interval(summary: pd.Series | dict[str, float], show: Callable[[float], str]) -> str:
    ends = f"{show(summary['p5'])} to {show(summary['p95'])}"
    return f"{show(summary['median'])} (90% interval {ends})"


def _in_fish(fishery: FisheryFindings) -> Callable[[float], str]:
    """What words a number of fish, in the table's unit."""
    unit = in_units(fishery.stocks[0].record.unit)
    return lambda fish: about(fish) + (unit if np.isfinite(fish) else "")


def _largest_catch(fishery: FisheryFindings, outlook: Outlook) -> list[str]:
    if not outlook.peak:
        return []
    rate = outlook.best_rate
    if rate == 0:
        return ["There is probably no lasting catch at any rate."]
    best_rate = _with_interval(vars(outlook.peak["exploitation_rate"]), percent)
    catch = _with_interval(outlook.at(rate, "catch"), _in_fish(fishery))
    sentence = f"The largest lasting catch comes at a rate of {best_rate}. It is {catch} a year."
    stocks = len(fishery.known)
    if stocks == 1:
        return [sentence]

    def count(share: float) -> str:
        return str(round(share * stocks))

    overfished = _with_interval(outlook.at(rate, "overfished"), count)
    lost = _with_interval(outlook.at(rate, "lost"), count)
    return [f"{sentence} Of the {stocks} stocks, it overfishes {overfished} and loses {lost}."]


def _weakest_stock(fishery: FisheryFindings, outlook: Outlook) -> list[str]:
    """Which stock goes first, and what it costs to protect it."""
    if len(fishery.known) == 1:
        return []
    weakest = outlook.stocks.iloc[0]
    first = (
        f"{weakest['stock']} goes first, by its median Umsy. The chance that it really is the weakest "
        f"is {chance(weakest['chance_weakest'])}."
    )
    if weakest["umsy"] == 0:
        return [f"{first} It probably cannot replace itself even unfished, so no rate protects it."]
    summary = {"p5": weakest["umsy_p5"], "median": weakest["umsy"], "p95": weakest["umsy_p95"]}
    first += f" It is overfished above {_with_interval(summary, percent)}"
    if np.isfinite(weakest["lost_at"]):
        first += f", and probably lost from {percent(weakest['lost_at'])}"
    cost = outlook.catch_given_up(min(weakest["umsy"], outlook.best_rate))
    if cost is None:
        return [f"{first}."]
    return [
        f"{first}.",
        f"To hold the fishery to that Umsy gives up {_with_interval(vars(cost), _share_lost)} of the largest catch.",
    ]


def _share_lost(share: float) -> str:
    """In a draw whose best rate is lower, the cautious rate gives more catch, and nothing is given up."""
    return percent(max(share, 0))


def _through_time(fishery: FisheryFindings, outlook: Outlook) -> list[str]:
    """The highest rate that meets the objective, or what stands in the way of any."""
    probability = fishery.options.probability
    rate = outlook.highest_rate(probability)
    objective = f"{_every_stock(fishery)} in {percent(probability)} of the next {fishery.options.years} years"
    if np.isnan(rate):
        unfished = chance_beside(outlook.at(0, "above_benchmark")["mean"], probability)
        sentence = f"No rate keeps {objective}. With no fishing, that holds in {unfished} of them."
    else:
        sentence = f"A rate of up to {percent(rate)} keeps {objective}."
        cost = outlook.catch_given_up(rate)
        if cost and 0 < rate < outlook.best_rate:
            catch = _in_fish(fishery)(outlook.at(rate, "catch")["median"])
            sentence += f" Its lasting catch is about {catch} a year, {_share_lost(cost.median)} under the largest."
        elif rate > outlook.best_rate:
            sentence += " That is a limit and no target, since a lower rate gives more catch."
        overfished = _overfished(fishery, outlook, rate)
        if overfished and len(fishery.known) > 1:
            sentence += f" It still overfishes about {overfished}."
    if len(fishery.known) == 1:
        return [sentence]
    return [sentence, _one_at_a_time(outlook.stocks)]


def _one_at_a_time(stocks: pd.DataFrame) -> str:
    """The easier objective, that each stock be above its benchmark so often, though not in the same years."""
    is_out_of_reach = stocks["highest_rate"].isna()
    if is_out_of_reach.all():
        return "Judged one at a time, each stock falls short even with no fishing."
    limiting = stocks.loc[stocks["highest_rate"].idxmin()]
    allowed = f"allow {percent(limiting['highest_rate'])}, which {limiting['stock']} sets"
    if not is_out_of_reach.any():
        return f"Judged one at a time, and not in the same years, the stocks {allowed}."
    names = some_of(stocks.loc[is_out_of_reach, "stock"])
    return (
        f"Judged one at a time, {names} would fall short even with no fishing. The rest {allowed}."
    )


def _status(fishery: FisheryFindings) -> list[str]:
    """How many stocks are above their benchmarks, which are below, and which are unknown."""
    known = [status for status in fishery.statuses if not status.why_unknown]
    unknown = [status for status in fishery.statuses if status.why_unknown]
    reasons = cautions.by_reason({status.stock: status.why_unknown for status in unknown})
    if not known:
        return ["No stock's status is known.", f"Unknown: {reasons}."]
    below = [status.stock for status in known if status.above < 0.5]
    above = len(known) - len(below)
    stocks = "stock" if len(known) == 1 else "stocks"
    if unknown:
        stocks += " whose status is known"
    year = max(status.year for status in known)
    sentences = [
        f"In the generation to {year}, {above} of {len(known)} {stocks} ({percent(above / len(known))}) "
        f"{'was' if above == 1 else 'were'} above the lower benchmark."
    ]
    if below:
        sentences.append(f"Below it: {some_of(below, most=30)}.")
    close_calls = [status.stock for status in known if 0.2 < status.above < 0.8]
    if close_calls:
        sentences.append(
            f"Close calls, with a chance of 20% to 80% of being above: {some_of(close_calls)}."
        )
    if unknown:
        sentences.append(f"Unknown, and perhaps below: {reasons}.")
    red = [status.stock for status in unknown if status.rapid_status == "red"]
    if red:
        sentences[-1] += f" Of those, the rapid status is red for {some_of(red, most=30)}."
    return sentences


def _limit(fishery: FisheryFindings, limit: Limit) -> list[str]:
    """The limit for the total at each chance, and how far to trust it."""
    if len(fishery.stocks) == 1:
        return []
    if limit.basis not in (Basis.REGRESSION, Basis.NO_OVERLAP):
        remedy = ""
        if limit.basis is Basis.LINES:
            remedy = " For one, leave out the other years' stocks with --without."
        total = "the total of spawners"
        if 1 < len(limit.stocks) < len(fishery.stocks):
            total += f" of the {len(limit.stocks)} stocks that have a benchmark"
        return [f"There is no limit for {total}, since {limit.basis.value}.{remedy}"]

    fish = _in_fish(fishery)
    table = limit.table.rename(columns={"spawners": "median"}).set_index("probability")
    years = limit.years
    covered = "every stock"
    if len(limit.stocks) < len(fishery.stocks):
        covered = f"each of the {len(limit.stocks)} stocks that have one"
    evidence = (
        f"All were above in {years['met'].sum()} of the {len(years)} years with a count for each."
    )
    if limit.basis is Basis.NO_OVERLAP:
        even_odds = table.iloc[0]
        return [
            f"The limit for the total has no single best estimate, since {limit.basis.value}. For an even chance "
            f"that {covered} is above its benchmark in a year, its 90% interval is {fish(even_odds['p5'])} to "
            f"{fish(even_odds['p95'])} spawners. {evidence}"
        ]
    sentences = [
        f"For an even chance that {covered} is above its benchmark in a year, their spawners must total "
        f"{_with_interval(table.iloc[0], fish)}. For a 90% chance, {_with_interval(table.iloc[2], fish)}. "
        f"{evidence} In {years['year'].iloc[-1]} the total was {fish(years['total'].iloc[-1])}."
    ]
    if np.isinf(table["p95"].iloc[0]):
        sentences.append("These years put no upper bound on that limit, so do not manage by it.")
    elif table["median"].iloc[2] > years["total"].max():
        sentences.append(
            "The limit for 90% is above every total that has been seen, so it is an extrapolation."
        )
    return sentences


def _conditions(fishery: FisheryFindings) -> list[str]:
    is_users = [benchmark.is_users for benchmark in fishery.benchmarks.values()]
    if not any(is_users):
        benchmark = "Sgen"
    elif all(is_users) and not fishery.with_no_benchmark:
        benchmark = "yours"
    else:
        benchmark = "yours, or Sgen where you gave none"
    correction = "on" if fishery.settings.bias_correction else "off"
    models = dict.fromkeys(words(findings.model) for findings in fishery.known)
    sentences = [
        f"The model is {'; or '.join(models)}, with the bias correction {correction}. One rate meets every "
        "stock alike. A stock is overfished above its own Umsy, and lost if it can no longer replace itself.",
        f"The lower benchmark is {benchmark}, against a generation's geometric mean. The simulation starts "
        f"from the last counts, with an assumed outcome error of {fishery.options.outcome_error:g}.",
    ]
    if fishery.correlations and len(fishery.known) > 1:
        sentences[-1] += (
            f" The stocks' good and bad years correlate by {fishery.correlations.mean:.2f} on average."
        )
    return sentences
