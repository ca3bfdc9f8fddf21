"""How columns are shown: as axes, colours, dashes, shapes and tooltips.

Each function gives one argument of Altair's `encode`. They name their channel's class, since for a
plain dict Altair finds it by searching its schema, in half of a chart's time.
"""

from collections.abc import Mapping, Sequence
from typing import TypeVar

import altair as alt
import pandas as pd
from altair.typing import Optional

from salmonbook.charts import theme
from salmonbook.charts.theme import Labels

Axis = TypeVar("Axis", alt.X, alt.Y)
Scale = dict[str, object]  # the settings of a Vega-Lite scale

_STATUS = "rapid_status"  # the column whose values are themselves the names of colours


def axis(
    channel: type[Axis],
    column: str,
    labels: Labels,
    *,
    like: str | None = None,
    scale: Scale | None = None,
) -> Axis:
    """A numeric axis for `column`, titled and formatted as the column `like` if that is given."""
    label = theme.label(like or column, labels)
    scale = scale or {}
    ticks = {"format": ",~r" if label.is_significant_digits else label.format}
    if scale.get("type") == "log":
        scale = {"nice": False, **scale}
    elif label.format == theme.YEAR:
        scale = {"zero": False, "nice": False, **scale}
        ticks["labelExpr"] = "datum.value % 1 ? '' : datum.label"  # no label for half a year
    elif label.format == theme.DAY:
        scale = {"zero": False, "nice": False, **scale}
        date = "utcFormat(datum.value * 86400000, '%-d %b')"
        ticks = {"labelExpr": f"datum.value % 1 ? '' : {date}"}
    return channel(field=column, type="quantitative", title=label.title, axis=ticks, scale=scale)


def linear_or_log(log: bool) -> Scale:
    return {"type": "log"} if log else {}


def colour(
    column: str | None, labels: Labels, names: Sequence[object] | None = None
) -> alt.Color | alt.ColorValue:
    """A colour for each value of the column, or with no column, one for all.

    Add `dashes` or `shapes`, so that colour is never the only cue. `names` fixes the legend's entries.
    """
    if column is None:
        return alt.ColorValue(theme.COLOURS[0])
    scale: Optional[Scale] = alt.Undefined
    if names is not None:
        scale = {"domain": names}
    elif column == _STATUS:
        scale = {"domain": list(theme.SIGNALS), "range": list(theme.SIGNALS.values())}
    title = theme.label(column, labels).title
    return alt.Color(field=column, type="nominal", title=title, sort=None, scale=scale)


def dashes(column: str | None, labels: Labels) -> Optional[alt.StrokeDash]:
    """A pattern of dashes for each value of the column, if there is one."""
    if column is None:
        return alt.Undefined
    title = theme.label(column, labels).title
    scale = {"range": theme.DASHES}
    return alt.StrokeDash(field=column, type="nominal", title=title, sort=None, scale=scale)


def shapes(
    column: str | None, labels: Labels, names: Sequence[object] | None = None
) -> Optional[alt.Shape]:
    """A shape for each value of the column, if there is one. `names` fixes the legend's entries."""
    if column is None:
        return alt.Undefined
    scale: Optional[Scale] = alt.Undefined
    if names is not None:
        scale = {"domain": names}
    elif column == _STATUS:
        scale = {"domain": list(theme.SIGNALS)}
    title = theme.label(column, labels).title
    return alt.Shape(field=column, type="nominal", title=title, sort=None, scale=scale)


def fill(column: str | None) -> alt.Fill | alt.FillValue:
    """The colours of `colour`, for another layer of the same rows.

    A `colour` of that layer's own would split the legend in two.
    """
    if column is None:
        return alt.FillValue(theme.COLOURS[0])
    return alt.Fill(field=column, type="nominal", sort=None, legend=None)


def stroke(column: str | None) -> alt.Stroke | alt.StrokeValue:
    """As `fill`, for marks that have no area."""
    if column is None:
        return alt.StrokeValue(theme.COLOURS[0])
    return alt.Stroke(field=column, type="nominal", sort=None, legend=None)


def tooltips(
    table: pd.DataFrame, labels: Labels, like: Mapping[str, str] | None = None
) -> list[alt.Tooltip]:
    """A line for each column. `like` maps a column to another, whose number format it takes."""
    like = like or {}
    lines = []
    for column in table:
        if theme.label(column, labels).format == theme.DAY:
            continue  # its number means nothing to a reader
        title = theme.label(column, labels).title
        if theme.holds_numbers(table[column]):
            form = theme.label(like.get(column, column), labels).format
            lines.append(alt.Tooltip(field=column, title=title, type="quantitative", format=form))
        else:
            lines.append(alt.Tooltip(field=column, title=title, type="nominal"))
    return lines


def written(column: str, labels: Labels) -> alt.Text:
    """A column's numbers, as text on the chart. Rounding never turns doubt into certainty."""
    form = theme.label(column, labels).format
    if form != theme.SHARE:
        return alt.Text(field=column, type="quantitative", format=form)
    share = f"datum['{column}']"
    near_the_ends = [
        {"test": f"{share} > 0 && {share} < 0.005", "value": "<1%"},
        {"test": f"{share} >= 0.995 && {share} < 1", "value": ">99%"},
    ]
    return alt.Text(field=column, type="quantitative", format=form, condition=near_the_ends)
