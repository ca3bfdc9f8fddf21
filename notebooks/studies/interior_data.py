"""Interior Fraser coho: the data and benchmarks, and the checks of a user's own."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit, logit

import salmonbook as sb

NEEDED_COLUMNS = ["recruits_age3", "recruits_age4", "survival_age3", "survival_age4"]
_ANOTHER_RIVER = (
    "For another river's stocks, use the chapter your_fishery, or salmonbook mixed-stock."
)


@dataclass(frozen=True)
class Units:
    """The conservation units in the brood table, and what is known of them beside it.

    Attributes:
        published: The report's five units, with their `habitat_km` and benchmarks.
        benchmarks: Each unit's `short_term` and `long_term` benchmark, in spawners.
        refit: How the benchmarks were refitted, if the user gave subpopulations.
        spawners: By `stock` and `brood_year`. Every future starts from the last four years.
    """

    published: pd.DataFrame
    benchmarks: pd.DataFrame
    refit: pd.DataFrame | None
    spawners: pd.DataFrame

    @property
    def names(self) -> list[str]:
        return self.benchmarks.index.tolist()


def check_breakpoints(breakpoints: list[float]) -> None:
    """Refuse breakpoints that do not part marine survival into three zones."""
    if len(breakpoints) != 2 or breakpoints[0] >= breakpoints[1]:
        raise sb.InputError("status_breakpoints needs two rising survivals, such as 0.02,0.04.")


def check_broods(broods: pd.DataFrame, path: str | None) -> None:
    """Refuse a table that lacks an age class, or has a survival with no logarithm."""
    missing = [column for column in NEEDED_COLUMNS if column not in broods]
    if missing:
        raise sb.InputError(
            f"{path} has no column for {missing[0]}. Add one with that name. {_ANOTHER_RIVER}"
        )
    zeros = broods.query("survival_age3 == 0 or survival_age4 == 0")
    if not zeros.empty:
        row = zeros.iloc[0]
        raise sb.InputError(
            f"{path}: {row['stock']} {row['brood_year']} has a survival of 0. "
            "Correct it, or leave the cell empty."
        )


def refit_benchmarks(page: sb.Page, published: pd.DataFrame) -> pd.DataFrame:
    """Fit the benchmarks to the user's table of subpopulations."""
    # The options for reading go to the first file that was given.
    reading = {"remarks": page.reading["remarks"]} if page.parameters.data else page.reading
    subpopulations = sb.read_table(
        page.parameters.subpopulations,
        keys=["stock", "subpopulation", "return_year"],
        values=["spawners"],
        add_up=True,
        **reading,
    )
    return sb.subpopulation_benchmarks(sb.match_stocks(subpopulations, published.index))


def choose_benchmarks(
    names: list[str], published: pd.DataFrame, refit: pd.DataFrame | None
) -> pd.DataFrame:
    """Each unit's benchmarks (spawners): the refitted ones, and failing those the report's."""
    benchmarks = published[["short_term_benchmark", "long_term_benchmark"]]
    benchmarks = benchmarks.set_axis(["short_term", "long_term"], axis=1)
    if refit is not None:
        refitted = refit.pivot(index="stock", columns="objective", values="benchmark")
        benchmarks = refitted.combine_first(benchmarks)
    benchmarks = benchmarks.reindex(names)
    lacking = benchmarks.index[benchmarks.isna().any(axis=1)]
    if not lacking.empty:
        raise sb.InputError(
            f'"{lacking[0]}" has no benchmarks. Use the names {", ".join(published.index)}, '
            f"or give -p subpopulations FILE. {_ANOTHER_RIVER}"
        )
    return benchmarks


def published_spawners() -> pd.DataFrame:
    """The report's spawners, which run four years past its last complete brood."""
    return sb.load("interior_fraser/returns").rename(columns={"return_year": "brood_year"})


def indicator(name: str) -> pd.DataFrame:
    """One tagged stock's `survival` and `exploitation_rate` (fractions), by `return_year`."""
    indicators = sb.load("interior_fraser/indicators")
    return indicators[indicators["indicator"] == name]


def hatchery_index() -> pd.DataFrame:
    """The Interior's own index, in the years that have both a survival and an exploitation rate."""
    index = indicator("Interior Fraser hatchery")
    return index[["return_year", "survival", "exploitation_rate"]].dropna()


def rebuild_recruits() -> pd.DataFrame:
    """The report's recruits, beside those `rebuilt` from its returns (both in fish).

    A brood's share at age 3 is p = expit(a + b x return three years on), as in the report's
    Appendix A. Each unit's a and b are recovered from the shares in the report's table.
    """
    all_returns = sb.load("interior_fraser/returns").set_index("return_year")
    tables = []
    for unit, broods in sb.load("interior_fraser/brood_table").groupby("stock", sort=False):
        returns = all_returns.loc[all_returns["stock"] == unit, "natural_returns"]
        printed_share = broods["recruits_age3"] / broods["recruits"]
        line = np.polyfit(returns[broods["brood_year"] + 3], logit(printed_share), deg=1)
        share_age3 = pd.Series(expit(np.polyval(line, returns)), index=returns.index - 3)
        ages = pd.DataFrame({3: share_age3, 4: 1 - share_age3})
        recruits = sb.recruits_from_brood_ages(returns, ages)
        table = broods[["stock", "brood_year", "recruits"]]
        tables.append(table.assign(rebuilt=recruits[broods["brood_year"]].to_numpy()))
    return pd.concat(tables)
