"""What each command could do with a table, in words."""

from collections import Counter
from collections.abc import Callable, Sequence

from salmonbook.stocks import Stock, uses
from salmonbook.stocks.uses import Basis, Subject

_NEEDS_AGES = "needs ages, to turn runs into recruits"
_ASSESS = {
    Basis.NO_SPAWNERS: "lacks the spawners",
    Basis.ESCAPEMENTS: "can try a percentile goal and a status, from escapements alone",
    Basis.RUNS_WITHOUT_AGES: f"{_NEEDS_AGES}, or else --method percentile",
    Basis.BROODS: "can try a curve, a goal and a status, with counts taken as exact",
    Basis.RUNS_WITH_ERRORS: "can try a curve, a goal and a status, allowing for counting error",
}
_FIT = {
    Basis.NO_SPAWNERS: "lacks the spawners",
    Basis.ESCAPEMENTS: "lacks the recruits",
    Basis.RUNS_WITHOUT_AGES: _NEEDS_AGES,
    Basis.BROODS: "can try a curve",
    Basis.RUNS_WITH_ERRORS: "can try a curve, with counts taken as exact",
}
_FORECAST = {
    Subject.RUNS: "can try the next run",
    Subject.BROODS: "can try the next brood's return, since there are no runs",
    Subject.ESCAPEMENTS: "can try the next escapement, since there are too few runs or none",
}


def lines(stocks: Sequence[Stock]) -> list[str]:
    """A line for each command. Where the stocks differ, it counts them."""
    commands: dict[str, Callable[[Stock], str]] = {
        "assess": lambda stock: _ASSESS[uses.basis(stock)],
        "forecast": _forecast,
        "fit": lambda stock: _FIT[uses.basis(stock)],
    }
    summary = ["What each command could do with this table:"]
    for command, words_for in commands.items():
        tally = Counter(map(words_for, stocks))
        for words, count in tally.most_common():
            share = f" ({count} of {len(stocks)} stocks)" if len(tally) > 1 else ""
            summary.append(f"  {command} {words}{share}.")
    if len(stocks) > 1:
        summary.append(f"  mixed-stock can try one fishery on all {len(stocks)} stocks.")
    return summary


def _forecast(stock: Stock) -> str:
    subject = uses.subject(stock)
    if subject is Subject.RUNS and stock.returns.by_class:
        return "can try the next run, in all and by age"
    return _FORECAST[subject]
