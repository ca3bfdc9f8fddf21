"""Tidy tables in, Altair charts out.

A table may also be a labelled array. Arguments name columns.
`labels` maps a column to its axis title, or to (title, d3 format).
`choose` lists columns of which the reader picks one value from a menu. As a dict, it also gives the
value to start at, and a column of evenly spaced numbers then gets a slider.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from salmonbook.charts import theme
from salmonbook.charts._parts import (
    _LABEL,
    Choose,
    Labels,
    Table,
    _Chart,
    _chosen,
    _colour,
    _field,
    _finish,
    _marks,
    _side_by_side,
    _slides,
    _tint,
    _tooltip,
)
from salmonbook.charts.theme import GREY

__all__ = ["distributions", "explorer", "heatmap", "intervals", "lines"]

_WIDTH, _HEIGHT, _SMALL = 560, 280, 170


def lines(
    table: Table | None,
    x: str,
    y: str,
    title: str,
    *,
    color: str | None = None,
    band: tuple[str, str] | None = None,
    points: pd.DataFrame | None = None,
    names: str | None = None,
    dots: bool = False,
    order: str | None = None,
    marks: Mapping[str, float] | None = None,
    levels: Mapping[str, float] | None = None,
    diagonal: bool = False,
    facet: str | None = None,
    choose: Choose = (),
    log: str = "",
    labels: Labels = None,
) -> alt.TopLevelMixin:
    """Lines from `table`, and observed `points`. A table from `summarize` needs no `y` column: its
    median is drawn, in its 90% band.

    Args:
        band: The columns of a band's lower and upper edge.
        names: A column of `points`, to write beside them.
        dots: Mark each value on the lines.
        order: The column that orders each line's values, if not `x`.
        marks: Labelled vertical lines; `levels` are horizontal ones.
        diagonal: Draw the line y = x.
        facet: One small panel for each value of this column.
        log: Which axes are logarithmic: "x", "y" or "xy".
    """
    parts = {}
    if table is not None:
        table = theme.tidy(table)
        if y not in table:
            table, band = (
                table.rename(columns={"median": y}).drop(columns=["mean", "sd"], errors="ignore"),
                ("p5", "p95"),
            )
        parts["line"] = theme.readable(table)
    if points is not None:
        parts["point"] = theme.readable(points)
    if diagonal:
        both = pd.concat(parts.values()).assign(_all=0)
        panels = [
            c for c in (facet, *choose) if c and all(c in part for part in parts.values())
        ] or ["_all"]
        ends = [
            both.groupby(panels, sort=False)[[x, y]].agg(end).min(axis=1) for end in ("min", "max")
        ]
        ends[0] *= bool(log)
        parts["diagonal"] = pd.concat(ends).rename(x).reset_index().assign(**{y: lambda t: t[x]})
    data = pd.concat([part.assign(_layer=name) for name, part in parts.items()], ignore_index=True)

    def layer(name: str) -> alt.Chart:
        return (
            _Chart()
            .transform_filter(f"datum._layer === '{name}'")
            .transform_filter(_chosen(choose))
        )

    y_scale: dict[str, Any]
    x_scale, y_scale = ({"type": "log"} if axis in log else {} for axis in "xy")
    if theme.label(y, labels)[1] == ".0%" and data[y].between(0, 1).all() and data[y].max() > 0.6:
        y_scale = {"domain": [0, 1]}
    if any(_slides(data, choose, column) for column in choose):  # the axes hold still
        y_scale = {"domain": [0, float(data[y].max())]}
    place = {"x": _field(alt.X, x, labels, **x_scale), "y": _field(alt.Y, y, labels, **y_scale)}
    layers = []
    if diagonal:
        layers.append(
            layer("diagonal")
            .mark_line(color=GREY, strokeDash=[4, 3], strokeWidth=1)
            .encode(**place)
        )
    if band:
        edges = {"y": _field(alt.Y, band[0], labels, y, **y_scale), "y2": {"field": band[1]}}
        layers.append(
            layer("line").mark_area(opacity=0.18).encode(x=place["x"], **edges, **_tint(color))
        )
    if table is not None:
        dashes = None if points is not None and color in points else "strokeDash"
        path = {"order": {"field": order, "type": "quantitative"}} if order else {}
        layers.append(
            layer("line")
            .mark_line(strokeWidth=2.2)
            .encode(**place, **path, **_colour(color, labels, dashes))
        )
        tips = _tooltip(parts["line"], labels, dict.fromkeys(band or (), y))
        hover = layer("line").mark_circle(size=28 if dots else 120, opacity=1 if dots else 0)
        layers.append(hover.encode(**place, tooltip=tips, **_tint(color)))
    if points is not None:
        own = (
            _colour(
                color, labels, "shape" if table is None or len(set(points[color])) > 1 else None
            )
            if color in points
            else {"color": alt.value(GREY)}
        )
        if "shape" in own and set(data[color].dropna()) != set(parts["point"][color]):
            # Colours and shapes share a legend only if they list the same names.
            scale = {"domain": data[color].dropna().unique().tolist()}
            own = {channel: {**field, "scale": scale} for channel, field in own.items()}
        dot = layer("point").mark_point(filled=True, size=24 if facet else 48, opacity=0.9)
        layers.append(dot.encode(**place, tooltip=_tooltip(parts["point"], labels), **own))
        if names:
            written = layer("point").transform_filter(f"isValid(datum['{names}'])")
            text = {"field": names, "type": "nominal"}
            layers.append(written.mark_text(dy=-11, **_LABEL).encode(**place, text=text))
    chart: Any = alt.layer(*layers, *_marks(marks, "x"), *_marks(levels, "y"))
    chart = chart.properties(width=_SMALL if facet else _WIDTH, height=140 if facet else _HEIGHT)
    if facet:
        order = data[facet].dropna().unique().tolist()
        panel = {"field": facet, "type": "nominal", "title": None, "sort": order}
        chart = alt.FacetChart(spec=chart, facet=panel, columns=3).transform_filter(_chosen(choose))
        chart = chart.resolve_scale(x="independent", y="independent")
    shows = f"{theme.label(y, labels)[0]} against {theme.label(x, labels)[0]}."
    return _finish(chart, data, title, shows, choose, labels)


def intervals(
    table: pd.DataFrame,
    category: str,
    quantity: str,
    title: str,
    *,
    color: str | None = None,
    marks: Mapping[str, float] | None = None,
    choose: Choose = (),
    log: bool = False,
    ends: tuple[str, str] = ("p5", "p95"),
    labels: Labels = None,
) -> alt.TopLevelMixin:
    """For each category, a dot at the `median` and a line between the `ends`, of one `quantity`."""
    data = theme.readable(
        table[
            list(
                dict.fromkeys(filter(None, [category, color, *choose, ends[0], "median", ends[1]]))
            )
        ]
    )
    scale = {"type": "log"} if log else {}
    row = {
        "y": {
            "field": category,
            "type": "nominal",
            "title": None,
            "sort": None,
            "axis": {"labelLimit": 190, "labelOverlap": False},
        }
    }
    if color and color != category and data.duplicated([category, *choose]).any():
        row["yOffset"] = {"field": color, "type": "nominal", "sort": None}
    tips = _tooltip(data, labels, dict.fromkeys([*ends, "median"], quantity))
    base = _Chart().transform_filter(_chosen(choose)).encode(**row, tooltip=tips)
    line = base.mark_rule(strokeWidth=2).encode(
        x=_field(alt.X, ends[0], labels, quantity, **scale),
        x2={"field": ends[1]},
        **_tint(color, "stroke"),
    )
    dot = base.mark_point(filled=True, size=60, opacity=1).encode(
        x=_field(alt.X, "median", labels, quantity, **scale),
        **_colour(color, labels, "shape"),
    )
    each = 14 + 10 * (data[color].nunique() if "yOffset" in row else 1)
    chart = alt.layer(line, dot, *_marks(marks, "x"))
    chart = chart.properties(width=_WIDTH - 120, height=max(70, each * data[category].nunique()))
    return _finish(
        chart, data, title, f"{theme.label(quantity, labels)[0]}, with intervals.", choose, labels
    )


def distributions(
    draws: pd.DataFrame,
    quantities: Sequence[str],
    title: str,
    *,
    color: str | None = None,
    log: bool = False,
    labels: Labels = None,
) -> alt.TopLevelMixin:
    """A histogram of each of the columns `quantities`. The outer 0.5% at each end is off the chart."""
    draws, tables, panels = theme.readable(draws), [], []
    for quantity in quantities:
        finite = draws[np.isfinite(draws[quantity])]
        low, high = finite[quantity].quantile([0.005, 0.995])
        edges = (np.geomspace if log else np.linspace)(low, high, 36)
        for name, own in finite.groupby(color or np.zeros(len(finite)), sort=False):
            share = np.histogram(own[quantity], edges)[0] / len(own)
            tables.append(
                pd.DataFrame(
                    {quantity: (edges[1:] + edges[:-1]) / 2, "share": share, color or "_all": name}
                )
            )
        base = (
            _Chart()
            .transform_filter(f"isValid(datum['{quantity}'])")
            .encode(
                x=_field(
                    alt.X,
                    quantity,
                    labels,
                    **({"type": "log"} if log else {"zero": False, "nice": False}),
                ),
                y={
                    "field": "share",
                    "type": "quantitative",
                    "title": "Share of draws (%)",
                    "axis": {"format": "~%"},
                    "stack": None,
                },
                tooltip=_tooltip(
                    tables[-1].drop(columns="_all", errors="ignore"),
                    {"share": ("Share of draws", ".1%"), **(labels or {})},
                ),
            )
        )
        area = base.mark_area(opacity=0.2, interpolate="step").encode(**_tint(color))
        edge = base.mark_line(interpolate="step").encode(**_colour(color, labels, "strokeDash"))
        panels.append((area + edge).properties(width=240, height=140))
    shows = "Histograms of " + ", ".join(theme.label(q, labels)[0] for q in quantities) + "."
    chart = _side_by_side(panels)
    return _finish(chart, pd.concat(tables), title, shows, (), labels)


def heatmap(
    table: pd.DataFrame,
    x: str,
    y: str,
    value: str,
    title: str,
    *,
    choose: Choose = (),
    domain: tuple[float, float] = (0, 1),
    labels: Labels = None,
) -> alt.TopLevelMixin:
    """A coloured and numbered cell for each `x` and `y`. Colours span `domain`."""
    data = theme.readable(table)

    def axis(column: str, **more: Any) -> dict:
        name, form = theme.label(column, labels)
        numeric = pd.api.types.is_numeric_dtype(data[column])
        style: dict = {"format": form} if numeric else {"labelOverlap": False}
        style |= {"labelAngle": 0} if column == x else {}
        return {
            "field": column,
            "type": "ordinal",
            "title": name,
            "axis": style,
            **(more if numeric else {"sort": None}),
        }

    name, form = theme.label(value, labels)
    base = (
        _Chart()
        .transform_filter(_chosen(choose))
        .encode(x=axis(x), y=axis(y, sort="descending"), tooltip=_tooltip(data, labels))
    )
    scale = {"scheme": "viridis", "domain": list(domain), "clamp": True}
    cells = base.mark_rect().encode(
        color={
            "field": value,
            "type": "quantitative",
            "title": name,
            "scale": scale,
            "legend": {"format": form},
        }
    )
    dark = f"datum['{value}'] < {np.mean(domain)}"
    numbers = base.mark_text(fontSize=10).encode(
        text={"field": value, "type": "quantitative", "format": form},
        color={"condition": {"test": dark, "value": "white"}, "value": "black"},
    )
    chart = (cells + numbers).properties(width=_WIDTH, height=22 * data[y].nunique())
    return _finish(chart, data, title, f"A heat map of {name}.", choose, labels)


def explorer(
    table: Table,
    decision: str,
    outcomes: Sequence[str],
    title: str,
    *,
    start: float,
    command: str,
    color: str | None = None,
    choose: Choose = (),
    labels: Labels = None,
) -> alt.TopLevelMixin:
    """A slider for a `decision`, whose values are evenly spaced, and a panel for each outcome.

    `command` rebuilds the case that is shown. In it, `{column}` stands for the value that the
    reader has chosen for the decision or from a menu.
    """
    table = theme.tidy(table)
    # The menus keep their codes, which the command needs.
    data = theme.readable(table[list(filter(None, [decision, *outcomes, color]))])
    data = data.assign(**{column: table[column] for column in choose})
    grid = np.sort(data[decision].unique())
    low, high, step = (float(f"{v:.6g}") for v in (grid[0], grid[-1], grid[1] - grid[0]))
    here = f"abs(datum['{decision}'] - chosen_{decision}) < {step / 2}"
    panels = []
    for outcome in outcomes:
        form = theme.label(outcome, labels)[1]
        scale: dict[str, Any] = {"domain": [0, 1]} if form == ".0%" else {}
        base = (
            _Chart()
            .transform_filter(_chosen(choose))
            .encode(
                x=_field(alt.X, decision, labels, nice=False, zero=False),
                y=_field(alt.Y, outcome, labels, **scale),
            )
        )
        now = base.transform_filter(here)
        layers = [
            base.mark_line(strokeWidth=2.2).encode(**_colour(color, labels, "strokeDash")),
            now.mark_rule(color=GREY).encode(y=alt.value(0), y2=alt.value(190)),
            now.mark_circle(size=90, opacity=1).encode(
                tooltip=_tooltip(data, labels), **_tint(color)
            ),
            now.mark_text(align="left", dx=6, dy=-10, fontWeight="bold", **_LABEL).encode(
                text={"field": outcome, "type": "quantitative", "format": form}
            ),
        ]
        panels.append(alt.layer(*layers).properties(width=240, height=190))
    names = ", ".join(theme.label(outcome, labels)[0] for outcome in outcomes)
    shows = f"{names}, as a slider moves {theme.label(decision, labels)[0]}."
    chart = _finish(_side_by_side(panels), data, title, shows, choose, labels)
    slider = alt.binding_range(
        min=low,
        max=high,
        step=step,
        name=theme.label(decision, labels)[0]
        .replace("% of", "fraction of")
        .replace("(%)", "(fraction)")
        + " ",
    )
    nearest = float(f"{grid[np.abs(grid - start).argmin()]:.6g}")
    chart.params = [
        alt.param(name=f"chosen_{decision}", value=nearest, bind=slider).param,
        *(chart.params if choose else []),
    ]
    chart.usermeta = {"command": command}
    return chart
