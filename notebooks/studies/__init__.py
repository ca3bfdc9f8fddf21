"""What lies behind each chapter's page: its scenario grids, its charts and its scorecard claims."""

from functools import partialmethod
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import salmonbook as sb
from salmonbook import charts


class Study:
    """Holds a chapter's results as they are made. `p` has its parameters."""

    def __init__(self, page: sb.Page) -> None:
        self.page, self.p, self.labels = page, page.parameters, {}
        self.say, self.save = page.say, page.save

    def draw(self, kind: Any, caption: str, *arguments: Any, **options: Any) -> None:
        options["labels"] = self.labels | options.get("labels", {})
        self.page.figure(kind(*arguments, **options), caption)

    lines = partialmethod(draw, charts.lines)
    intervals = partialmethod(draw, charts.intervals)
    distributions = partialmethod(draw, charts.distributions)
    heatmap = partialmethod(draw, charts.heatmap)
    explorer = partialmethod(draw, charts.explorer)

    def table(self, caption: str, table: pd.DataFrame, fold: bool = False, **labels: Any) -> None:
        self.page.table(table, caption, self.labels | labels, fold)

    def scorecard(self, claims: Any) -> None:
        if self.page.as_published:
            claims(self, self.page)
        self.page.show_scorecard()


def tidy(values: xr.Dataset | xr.DataArray) -> pd.DataFrame:
    return values.to_dataframe().reset_index()


def beside(name: str, results: dict) -> Any:
    """Several labelled arrays as one, along a new dimension."""
    return xr.concat(results.values(), pd.Index(results, name=name))


def median_curves(fits: dict, steps: np.ndarray) -> pd.DataFrame:
    """Each fit's curve for each stock, at these shares of the stock's most spawners."""
    most = next(iter(fits.values())).broods.groupby("stock", sort=False)["spawners"].max()
    grid = most.to_xarray() * xr.DataArray(steps, dims="step")
    recruits = beside("model", {name: sb.predict(f, grid).median("draw") for name, f in fits.items()})
    return tidy(xr.Dataset({"recruits": recruits, "spawners": grid}))


def span(values: Any, show: Any) -> str:
    return " to ".join(dict.fromkeys(show(end) for end in (np.nanmin(values), np.nanmax(values))))


def resume(name: str, namespace: dict) -> None:
    """In a later page that is opened by itself, first run the pages before it, quietly."""
    if "study" not in namespace:
        from IPython.utils.capture import capture_output

        chapter, _, number = name.rpartition("_")
        for page in [chapter, *(f"{chapter}_{n}" for n in range(2, int(number)))]:
            with capture_output():
                exec((Path(__file__).parents[1] / f"{page}.py").read_text("utf-8-sig"), namespace)
