"""A total that stands in a table beside its parts, and must not be counted twice."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.optimize import nnls

from salmonbook._support.prose import joined, percent, shell_word
from salmonbook.stocks import Stock

_NAMES_A_TOTAL = re.compile(
    r"(?<![a-z])((sub)?totals?|totale|aggregate|combined|overall|ensemble)(?![a-z])"
    r"|^(sum|all)([ _-]+(stocks|rivers|units|systems|populations))?$"
)
_FEWEST_YEARS = 5
_MOST_NAMED = 6


@dataclass(frozen=True)
class _Match:
    """How the sum of some stocks' spawners compares with another's, over the years.

    Attributes:
        share: The median of their ratio.
        scatter: The median size of its departures from that, in logs.
        swings: The same, for the other stock's spawners themselves.
    """

    parts: list[str]
    share: float
    scatter: float
    swings: float

    def is_within(self, lowest: float, highest: float, scatter: float) -> bool:
        """Counts that hardly vary keep a steady ratio by themselves, which is no evidence."""
        is_steady = self.scatter <= min(scatter, self.swings / 3)
        return is_steady and lowest <= self.share <= highest


@dataclass(frozen=True)
class Total:
    """A stock whose counts seem to hold those of others.

    Attributes:
        stock: Its name in the table.
        certain: Whether the evidence is strong enough to leave it out.
    """

    stock: str
    evidence: str
    certain: bool

    @property
    def message(self) -> str:
        if self.certain:
            return (
                f"{self.stock} is left out, as a total beside its parts: {self.evidence}. If it is a "
                f"stock after all, add --keep {shell_word(self.stock)}."
            )
        return (
            f"{self.stock} may hold the same fish as other stocks: {self.evidence}. It is counted as "
            f"a stock. If it is none, add --without {shell_word(self.stock)}."
        )


def find(stocks: Sequence[Stock], kept: Collection[str] = ()) -> list[Total]:
    """The totals among the stocks. The smallest are judged first, so that a subtotal is no part of a total.

    Those that are `kept` are stocks by the user's word, and can only be suspected.
    """
    spawners = _spawners_by_year(stocks)
    totals = []
    for name in spawners.mean().dropna().sort_values().index:
        total = _as_a_total(name, spawners)
        if total and name in kept:
            total = replace(total, certain=False)
        if total:
            totals.append(total)
        if total and total.certain:
            spawners = spawners.drop(columns=name)
    return totals


def _spawners_by_year(stocks: Sequence[Stock]) -> pd.DataFrame:
    """A column for each name in the table, so that the lines of a pink stock are one."""
    lines: dict[str, list[pd.Series]] = {}
    for stock in stocks:
        lines.setdefault(stock.name_in_table, []).append(stock.spawners.counted)
    return pd.DataFrame({name: pd.concat(counts) for name, counts in lines.items()})


def _as_a_total(name: str, spawners: pd.DataFrame) -> Total | None:
    whole = spawners[name].dropna()
    others = spawners.loc[whole.index].drop(columns=name).dropna(axis=1, how="all")
    exceeds_it = others.gt(1.02 * whole, axis=0).sum() > 0.1 * others.count()
    smaller = others.loc[:, ~exceeds_it]
    if smaller.empty:
        return None
    is_named_so = bool(_NAMES_A_TOTAL.search(name.lower()))

    of_all = _match(whole, smaller)
    of_some = _match(whole, _likeliest_parts(whole, smaller))
    # A total often holds a few fish that have no row of their own. But some set of many stocks
    # will come near by luck, so a set that was searched for must fit closely.
    if of_some and len(of_some.parts) > 1 and of_some.is_within(0.9, 1.02, scatter=0.01):
        return Total(name, _in_words(of_some), certain=True)
    if of_all and len(of_all.parts) > 1 and of_all.is_within(0.75, 1.1, scatter=0.03):
        return Total(name, _in_words(of_all), certain=True)
    if is_named_so:
        is_the_largest = not exceeds_it.any() and len(smaller.columns) > 1
        holds_the_rest = (
            of_all is not None and 0.5 <= of_all.share <= 1.1 and of_all.scatter <= 0.15
        )
        return Total(name, "its name suggests that", certain=is_the_largest and holds_the_rest)
    for match in (of_all, of_some):
        if match and match.is_within(0.6, 1.3, scatter=0.06):
            return Total(name, _in_words(match), certain=False)
    return None


def _likeliest_parts(whole: pd.Series, smaller: pd.DataFrame) -> pd.DataFrame:
    """Those whose weight is nearer 1 than 0, in the weighted sum that best gives the whole."""
    shares = smaller.dropna(how="all").div(whole, axis=0).dropna(how="all").fillna(0)
    weights, _ = nnls(shares.to_numpy(), np.ones(len(shares)), maxiter=100 * len(smaller.columns))
    parts = smaller.loc[:, weights > 0.5]
    has_years_enough = len(shares) >= max(10, 2 * len(parts.columns))
    return parts if has_years_enough else parts.iloc[:, :0]


def _match(whole: pd.Series, parts: pd.DataFrame) -> _Match | None:
    """Over the years in which all the parts were counted; or if those are few, in which any was."""
    sums = parts.sum(axis=1, skipna=False).dropna()
    if len(sums) < _FEWEST_YEARS:
        sums = parts.sum(axis=1, min_count=1).dropna()
    if parts.empty or len(sums) < _FEWEST_YEARS:
        return None
    whole = whole[sums.index]
    ratios = sums / whole
    return _Match(
        parts=parts.columns.tolist(),
        share=float(ratios.median()),
        scatter=_median_departure(ratios),
        swings=_median_departure(whole),
    )


def _median_departure(values: pd.Series) -> float:
    logs = np.log(values.to_numpy(float))
    return float(np.median(abs(logs - np.median(logs))))


def _in_words(match: _Match) -> str:
    parts = joined(match.parts)
    if len(match.parts) > _MOST_NAMED:
        parts = f"{len(match.parts)} other stocks"
    share = percent(round(match.share, 2))
    return f"year after year, the spawners of {parts} come to about {share} of its own"
