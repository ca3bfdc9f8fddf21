"""What the charts are made of: axes, tooltips, colours, controls and reference lines."""

from collections.abc import Mapping, Sequence
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from salmonbook._support.prose import words
from salmonbook.charts import theme
from salmonbook.charts.theme import COLOURS, GREY

Table = Any  # a DataFrame, or an xarray Dataset or DataArray
Labels = Mapping[str, Any] | None
Choose = Sequence[str] | Mapping[str, Any]
# By this role the book's style gives text a halo, so that it can be read across a line.
_LABEL: dict[str, Any] = {"fontSize": 12, "ariaRoleDescription": "label"}


class _Chart(alt.Chart):
    """Names each channel's class. Altair finds it by searching its schema, in half of a chart's time."""

    def encode(self, *given: Any, **channels: Any) -> Any:  # type: ignore[override]
        def typed(name: str, value: Any) -> Any:
            if isinstance(value, list):
                return [typed(name, each) for each in value]
            if not isinstance(value, dict):
                return value
            kind = next((kind.title() for kind in ("value", "datum") if kind in value), "")
            return getattr(alt, name[0].upper() + name[1:] + kind)(**value)

        return super().encode(
            *given, **{name: typed(name, value) for name, value in channels.items()}
        )


def _field(channel: Any, column: str, labels: Labels, like: str | None = None, **scale: Any) -> Any:
    """A numeric axis, titled and formatted as the column `like`."""
    title, form = theme.label(like or column, labels)
    axis = {"format": ",~r" if form.endswith("r") else form}
    if scale.get("type") == "log":
        scale = {"nice": False, **scale}
    elif form == "d":
        scale = {"zero": False, "nice": False, **scale}
        axis["labelExpr"] = "datum.value % 1 ? '' : datum.label"
    return channel(field=column, type="quantitative", title=title, axis=axis, scale=scale)


def _tooltip(
    table: pd.DataFrame, labels: Labels, like: Mapping[str, str] | None = None
) -> list[dict]:
    tips = []
    for column in table:
        title, form = theme.label(column, labels)
        form = theme.label(like[column], labels)[1] if like and column in like else form
        numeric = pd.api.types.is_numeric_dtype(table[column]) and table[column].dtype != bool
        kind = {"type": "quantitative", "format": form} if numeric else {"type": "nominal"}
        tips.append({"field": column, "title": title, **kind})
    return tips


def _colour(column: str | None, labels: Labels, second: str | None = None) -> dict:
    """Colour by a column, and again by dashes or shapes, so that colour is never the only cue."""
    if column is None:
        return {"color": alt.value(COLOURS[0])}
    field: dict[str, Any] = {
        "field": column,
        "type": "nominal",
        "title": theme.label(column, labels)[0],
        "sort": None,
    }
    again = {"strokeDash": {**field, "scale": {"range": theme.DASHES}}, "shape": field}
    if column == "rapid_status":
        signals = {"domain": list(theme.SIGNALS), "range": list(theme.SIGNALS.values())}
        again["shape"], field = (
            {**field, "scale": {"domain": signals["domain"]}},
            {**field, "scale": signals},
        )
    return {"color": field, **({second: again[second]} if second else {})}


def _tint(column: str | None, channel: str = "fill") -> dict:
    """The same colours for a layer of the same rows. Its own `color` would split the legend in two."""
    field = {"field": column, "type": "nominal", "sort": None, "legend": None}
    return {channel: field if column else alt.value(COLOURS[0])}


def _side_by_side(panels: list) -> alt.ConcatChart:
    """With a shared `fill`, its lack of a legend would hide that of `color` too."""
    return alt.ConcatChart(concat=panels, columns=2).resolve_scale(fill="independent")


def _chosen(choose: Choose) -> str:
    return (
        " && ".join(f"(!isValid(datum['{c}']) || datum['{c}'] === chosen_{c})" for c in choose)
        or "true"
    )


def _slides(table: pd.DataFrame, choose: Choose, column: str) -> bool:
    if not isinstance(choose, Mapping) or not pd.api.types.is_numeric_dtype(table[column]):
        return False
    steps = np.diff(np.unique(table[column].dropna()))
    return len(steps) > 1 and np.allclose(steps, steps[0])


def _finish(
    chart: Any, table: pd.DataFrame, title: str, shows: str, choose: Choose, labels: Labels
) -> Any:
    menus = []
    for column in choose:
        options = [
            row[column]
            for row in theme.values(table[[column]].dropna().drop_duplicates())["values"]
        ]
        name = theme.label(column, labels)[0] + " "
        start = choose[column] if isinstance(choose, Mapping) else options[0]
        if start not in options and isinstance(start, str):
            start = words(start)
        shown = [words(o) if column in theme.CODED else str(o) for o in options]
        menu: Any = alt.binding_select(options=options, labels=shown, name=name)
        if _slides(table, choose, column):
            low, second, *_, high = sorted(options)
            menu = alt.binding_range(min=low, max=high, step=round(second - low, 9), name=name)
        menus.append(alt.param(name=f"chosen_{column}", value=start, bind=menu))
    chart = chart.properties(title=title, description=shows)
    chart.params = [menu.param for menu in menus] or alt.Undefined
    # Set last: Altair would otherwise copy and check every row at each step.
    with alt.utils.schemapi.debug_mode(False):
        chart.data = alt.InlineData(**theme.values(table))
    return chart


def _marks(marks: Mapping[str, float] | None, axis: str) -> list[alt.Chart]:
    """Labelled reference lines."""
    layers = []
    for n, (name, value) in enumerate(
        sorted((marks or {}).items(), key=lambda mark: float(mark[1]))
    ):
        base = _Chart({"values": [{}]}).encode(**{axis: alt.datum(float(value))})
        place = {"y": alt.value(-8 - 14 * n)} if axis == "x" else {"x": alt.value(0)}
        beside: dict = {"align": "left", "dx": 4, "dy": -7} if axis == "y" else {}
        text = base.mark_text(text=name, **beside, **_LABEL)
        layers += [base.mark_rule(color=GREY, strokeDash=[4, 3]), text.encode(**place)]
    return layers
