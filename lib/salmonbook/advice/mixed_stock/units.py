"""Whether the stocks' counts are in one unit, so that their fish can be added."""

import re
from collections.abc import Sequence

from salmonbook._support.prose import about, joined
from salmonbook.stocks import Stock
from salmonbook.tables.remarks import CountUnit

_UNIT_IN_A_NAME = re.compile(r"(?<![a-z])(index|indice|redds|cpue|thousands|millions)(?![a-z])")
_FEW_FISH = 500  # an estimate of more may well have decimals
_FAR_LARGER = 30


def why_not_alike(stocks: Sequence[Stock], users_word: str | None) -> str:
    """Why the counts must not be added, as a clause; or nothing, if they may be.

    `users_word` is "same" or "different", and overrules what the table suggests.
    """
    if len(stocks) == 1 or users_word == "same":
        return ""
    if users_word == "different":
        return "you said that their units differ"
    return _by_a_column(stocks) or _by_their_names(stocks) or _by_their_sizes(stocks)


def _by_a_column(stocks: Sequence[Stock]) -> str:
    """Each index has a scale of its own, so two of them are no more alike than an index and a count."""
    units = {stock.own_unit for stock in stocks}
    if len(units) == 1 and CountUnit.INDEX not in units:
        return ""
    odd_one = next(stock for stock in stocks if stock.own_unit)
    assert odd_one.own_unit
    return f"the table says that {odd_one.name} is counted in {odd_one.own_unit.value}"


def _by_their_names(stocks: Sequence[Stock]) -> str:
    named = [stock.name for stock in stocks if _UNIT_IN_A_NAME.search(stock.name.lower())]
    if not named:
        return ""
    return f'the name "{named[0]}" suggests a unit of its own'


def _by_their_sizes(stocks: Sequence[Stock]) -> str:
    """Small numbers with decimals, beside far larger ones, are probably thousands or an index."""
    counts = {stock.name: stock.spawners.counted for stock in stocks}
    counts = {name: fish for name, fish in counts.items() if len(fish)}
    if not counts:
        return ""
    largest = max(counts.values(), key=lambda fish: fish.median())
    # Where all the counts have decimals, as estimates do, only a tiny one stands out.
    largest_is_whole = (largest % 1 == 0).mean() > 0.5
    few_fish = _FEW_FISH if largest_is_whole else _FAR_LARGER
    suspects = []
    for name, fish in counts.items():
        has_decimals = (fish % 1 != 0).mean() > 0.5
        is_small = fish.median() < min(few_fish, largest.median() / _FAR_LARGER)
        if has_decimals and is_small:
            suspects.append(name)
    if not suspects:
        return ""
    typical = about(counts[suspects[0]].median())
    return (
        f"the counts of {joined(suspects[:3])} are small and have decimals (about {typical}, where the "
        f"largest stock has {about(largest.median())}), so they may be in thousands, or an index"
    )
