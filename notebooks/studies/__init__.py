"""What lies behind each chapter's page: its scenario grids, its charts and its scorecard claims."""

from collections.abc import Callable, Hashable, Mapping
from functools import partialmethod
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

import salmonbook as sb
from salmonbook import charts

# A column's heading, alone or with the format of its numbers.
Label = str | tuple[str, str]
Labelled = TypeVar("Labelled", xr.DataArray, xr.Dataset)


class Study:
    """The charts, tables and prose of one chapter.

    A study remembers nothing from one cell to the next. Each method is given what it shows, and
    returns a record if a later cell needs what it worked out.
    """

    def __init__(self, page: sb.Page, labels: Mapping[str, Label] | None = None) -> None:
        self.page = page
        self.parameters = page.parameters
        self.labels = dict(labels or {})

    def say(self, text: str) -> None:
        self.page.say(text)

    def draw(self, kind: Callable, caption: str, *arguments: object, **options: Any) -> None:
        """Show a chart of `salmonbook.charts`, with the chapter's own labels."""
        options["labels"] = self.labels | options.get("labels", {})
        self.page.figure(kind(*arguments, **options), caption)

    lines = partialmethod(draw, charts.lines)
    intervals = partialmethod(draw, charts.intervals)
    distributions = partialmethod(draw, charts.distributions)
    heatmap = partialmethod(draw, charts.heatmap)
    explorer = partialmethod(draw, charts.explorer)

    def table(self, caption: str, table: pd.DataFrame, fold: bool = False, **labels: Label) -> None:
        self.page.table(table, caption, self.labels | labels, fold)

    def known_headlines(self, values: Mapping[str, float | None]) -> None:
        """Give the page those of its headline numbers that these data yield."""
        self.page.headlines({name: value for name, value in values.items() if pd.notna(value)})

    def scorecard(self, claims: Callable[..., None], *results: object) -> None:
        """Show the scorecard. `claims(page, *results)` fills it, if the build is as published."""
        if self.page.as_published:
            claims(self.page, *results)
        self.page.show_scorecard()


def tidy(values: xr.Dataset | xr.DataArray) -> pd.DataFrame:
    """A labelled array as a table, with a column for each dimension."""
    return values.to_dataframe().reset_index()


def beside(name: str, results: Mapping[Hashable, Labelled]) -> Labelled:
    """Several labelled arrays as one, along a new dimension."""
    return xr.concat(results.values(), pd.Index(results, name=name))


def median_curves(fits: Mapping[str, sb.Fit], steps: np.ndarray) -> pd.DataFrame:
    """Each fit's curve for each stock, at these shares of the stock's most spawners."""
    broods = next(iter(fits.values())).broods
    most_spawners = broods.groupby("stock", sort=False)["spawners"].max()
    spawners = most_spawners.to_xarray() * xr.DataArray(steps, dims="step")
    curves = {name: sb.predict(fit, spawners).median("draw") for name, fit in fits.items()}
    return tidy(xr.Dataset({"recruits": beside("model", curves), "spawners": spawners}))


def span(values: ArrayLike, show: Callable[[float], str]) -> str:
    """From the least value to the most, in words: once, if `show` words both alike."""
    least = show(np.nanmin(values))
    most = show(np.nanmax(values))
    return least if least == most else f"{least} to {most}"


def resume(name: str, namespace: dict[str, object]) -> None:
    """In a later page that is opened by itself, first run the pages before it, quietly."""
    if "study" in namespace:
        return
    from IPython.utils.capture import capture_output

    chapter, _, number = name.rpartition("_")
    earlier_pages = [chapter, *(f"{chapter}_{n}" for n in range(2, int(number)))]
    for page in earlier_pages:
        path = Path(__file__).parents[1] / f"{page}.py"
        with capture_output():
            exec(path.read_text("utf-8-sig"), namespace)
