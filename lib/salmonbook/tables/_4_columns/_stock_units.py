"""A column that says, stock by stock, what its counts are: fish, thousands of fish, or an index."""

import re

import pandas as pd

from salmonbook.tables._4_columns import _likely
from salmonbook.tables._sheet import Sheet
from salmonbook.tables._words import _names
from salmonbook.tables.remarks import CountUnit, Kind, Remark, Use

_HEADER = re.compile(r"\b(units?|unites?|type|measure|metric|scale|basis)\b")
# The first that matches is taken, so that "thousands of fish" is thousands.
_LABELS = {
    CountUnit.INDEX: r"index|indice|rel(ative)?|redds?|cpue|per|peak|kg|tonnes?|eggs",
    CountUnit.MILLIONS: r"millions?|1 ?000 ?000s?",
    CountUnit.THOUSANDS: r"thousands?|milliers?|x?1?0 ?00 ?s?|1 000 ?s?|k",
    CountUnit.HUNDREDS: r"hundreds?|x?100 ?s?",
    CountUnit.FISH: r"fish|poissons?|numbers?|counts?|individuals?|adults|spawners|abs(olute)?|1",
}


def may_give_unit(header: str) -> bool:
    """Whether a column with this header may say what each stock's counts are."""
    return bool(_HEADER.search(_names.plain(header)))


def _unit_of(label: str) -> CountUnit | None:
    words = _names.plain(label)
    for unit, pattern in _LABELS.items():
        if re.search(rf"\b({pattern})\b", words):
            return unit
    return None


def tell(sheet: Sheet, stocks: pd.Series) -> None:
    """Remark on each stock's unit, if a column shows that they differ or are indices."""
    if stocks.nunique() < 2:
        return
    for column in _likely.free(sheet):
        if not may_give_unit(sheet.header[column]):
            continue
        labels = pd.Series(sheet.read(column, "text"), index=stocks.to_numpy())
        labels = labels[labels != ""]
        units = labels.map(_unit_of)
        if units.notna().any() and _names.plain(sheet.header[column]) in ("unit", "units"):
            units = units.fillna(CountUnit.INDEX)  # an unknown unit is not one to add to fish
        if units.empty or units.isna().any() or units.groupby(level=0).nunique().max() > 1:
            continue
        if units.nunique() == 1 and units.iloc[0] is not CountUnit.INDEX:
            continue
        sheet.uses[column] = Use.taken("each stock's unit")
        for stock, unit in units.groupby(level=0, sort=False).first().items():
            if unit is not CountUnit.FISH:
                text = f"{stock} is counted in {unit.value}, and so are its results."
                sheet.add(Remark(Kind.UNIT, text, str(stock), unit=unit))
        return
