"""Fraser sockeye: the stocks, their counts, and the groups in which they are managed."""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pandas as pd
import xarray as xr

import salmonbook as sb

CYCLE = 4  # years: most sockeye return at this age
_CAP_OF_DEFAULT_RULES = 0.6  # turns the table's no-fishing points into cut-back points


@dataclass(frozen=True)
class Stocks:
    """The stocks that have data, with the reader's changes to their groups and ages.

    Attributes:
        broods: `stock`, `brood_year`, `spawners` and `recruits`, in fish.
        benchmark: By stock, the spawners that count as too few.
        group_of: By stock, its management group.
        ages: At each age, by stock, the share of recruits that return then.
        plan: By group, its `cut_back` and `low_catch` (fish), and the `first_day` and `last_day`
            of its run.
        parent_group: By group, the report's group whose en-route losses it has.
    """

    broods: pd.DataFrame
    benchmark: pd.Series
    group_of: pd.Series
    ages: dict[int, pd.Series]
    plan: pd.DataFrame
    parent_group: pd.Series

    @property
    def names(self) -> list[str]:
        return self.group_of.index.tolist()

    @property
    def groups(self) -> list[str]:
        """The management groups, in the order in which they come home."""
        return self.plan.index.tolist()

    @property
    def group_labels(self) -> xr.DataArray:
        """Each stock's group, for an array's `groupby`."""
        return self.group_of.rename("group").to_xarray()

    @property
    def focus_group(self) -> str:
        """The group whose cut-back point is varied: as in the report, Summer, if it has stocks."""
        return "Summer" if "Summer" in self.groups else self.groups[0]

    @property
    def lacks_chilko(self) -> bool:
        return "Chilko" not in self.names

    @property
    def group_titles(self) -> dict[str, str]:
        """The groups that charts and tables must show under another name."""
        return {"Summer": "Summer, without Chilko"} if self.lacks_chilko else {}

    @property
    def counted(self) -> pd.DataFrame:
        """The broods that had any spawners."""
        return self.broods[self.broods["spawners"] > 0]

    @property
    def last_year(self) -> int:
        """The last year with a count of spawners."""
        return int(self.broods.dropna(subset="spawners")["brood_year"].max())

    def title_of(self, group: str) -> str:
        return self.group_titles.get(group, group)

    def members(self, group: str) -> list[str]:
        return self.group_of.index[self.group_of == group].tolist()

    def spawners_by_group(self) -> pd.DataFrame:
        """The counted `spawners` (fish) of each `group`, by `return_year`."""
        rows = self.broods.assign(
            group=self.broods["stock"].map(self.group_of),
            return_year=self.broods["brood_year"],
        )
        return rows.groupby(["group", "return_year"], as_index=False)["spawners"].sum()

    def cyclic_dominance(self) -> pd.Series:
        """By stock, the strongest line's geometric mean of spawners over the weakest line's.

        The most cyclic stock comes first.
        """
        counted = self.counted
        line = counted["brood_year"] % CYCLE
        log_spawners = np.log(counted["spawners"])
        by_line = log_spawners.groupby([counted["stock"], line]).mean().unstack()
        dominance = np.exp(by_line.max(axis=1) - by_line.min(axis=1))
        return dominance.sort_values(ascending=False)


def gather_stocks(broods: pd.DataFrame, known: pd.DataFrame, parameters: SimpleNamespace) -> Stocks:
    """Join the broods to what is `known` of their stocks, and put in the reader's changes."""
    if broods.empty:
        raise sb.InputError(
            f"{parameters.data} names none of the Fraser's stocks, such as Quesnel. For another "
            "river's stocks, use the chapter your_fishery, or salmonbook mixed-stock."
        )
    if parameters.spawner_measure not in broods:
        raise sb.InputError(
            f"{parameters.data} has no effective females. Add that column, or leave "
            "spawner_measure as it is."
        )
    known = known.loc[broods["stock"].unique()]
    report_groups = sb.load("fraser_sockeye/groups").set_index("management_group")

    group_of = sb.Page.changed(known["management_group"], parameters.groups, "groups")
    parent_group = _parent_groups(known["management_group"], group_of, report_groups.index)
    plan = _plan(report_groups, parent_group, parameters)

    age_3 = known["age3"]
    age_5 = sb.Page.changed(known["age5"], parameters.age5_share, "age5_share")
    return Stocks(
        broods=broods,
        benchmark=known["benchmark_2"],
        group_of=group_of,
        ages={3: age_3, 4: 1 - age_3 - age_5, 5: age_5},
        plan=plan,
        parent_group=parent_group,
    )


def _parent_groups(
    report_group_of: pd.Series, group_of: pd.Series, report_groups: pd.Index
) -> pd.Series:
    """For each group, the report's group from which it takes its timing and its losses.

    A new group takes them from the group that its first stock came from.
    """
    first_stocks_group = report_group_of.groupby(group_of, sort=False).first()
    groups = first_stocks_group.index
    is_new = ~groups.isin(report_groups)
    parent = first_stocks_group.where(is_new, groups.to_series())
    in_order_of_return = sorted(groups, key=lambda group: report_groups.get_loc(parent[group]))
    return parent[in_order_of_return]


def _plan(
    report_groups: pd.DataFrame, parent_group: pd.Series, parameters: SimpleNamespace
) -> pd.DataFrame:
    """Each group's settings. A new group has no default cut-back point or low catch."""
    groups = parent_group.index
    by_name = report_groups.reindex(groups)
    by_parent = report_groups.loc[parent_group].set_axis(groups)
    cut_back = by_name["no_fishing"] / (1 - _CAP_OF_DEFAULT_RULES)
    changed = sb.Page.changed
    return pd.DataFrame(
        {
            "cut_back": changed(cut_back, parameters.cut_back, "cut_back"),
            "low_catch": changed(by_name["low_catch"], parameters.low_catch, "low_catch"),
            "first_day": changed(by_parent["first_day"], parameters.first_day, "first_day"),
            "last_day": changed(by_parent["last_day"], parameters.last_day, "last_day"),
        }
    )
