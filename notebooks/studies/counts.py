"""Uncertain counts: fits to simulated rivers, beside their truth."""

from collections.abc import Mapping

import pandas as pd
import xarray as xr

import salmonbook as sb
from salmonbook.page import about, percent
from studies import Label, Study

_POINTS = ("smsy", "umsy")
_LABELS: dict[str, Label] = {
    "cv": ("CV of the count of spawners", ".2~f"),
    "ratio": "Estimate / truth",
    "quantity": "Reference point",
    "held": ("90% intervals that hold the truth (%)", ".0%"),
}


def estimation_errors(fits: Mapping[float, sb.Fit], true: xr.Dataset) -> pd.DataFrame:
    """How far off Smsy and Umsy are over many rivers, by `quantity` and the counts' `cv`.

    `p5`, `median` and `p95` are of estimate / truth. `held` is the share of the rivers whose 90%
    interval holds the truth.
    """
    true_values = {name: float(true[name]) for name in _POINTS}
    if not true_values["smsy"] > 0:
        raise sb.InputError("This river cannot replace itself. Give a productivity over 1.")
    estimates = pd.concat(sb.estimates(fit).assign(cv=cv) for cv, fit in fits.items())
    estimates = estimates[estimates["quantity"].isin(_POINTS)]
    truth = estimates["quantity"].map(true_values)
    estimates = estimates.assign(
        ratio=estimates["median"] / truth,
        held=truth.between(estimates["p5"], estimates["p95"]),
    )
    rivers = estimates.groupby(["quantity", "cv"])
    return pd.DataFrame(
        {
            "p5": rivers["ratio"].quantile(0.05),
            "median": rivers["ratio"].quantile(0.5),
            "p95": rivers["ratio"].quantile(0.95),
            "held": rivers["held"].mean(),
        }
    )


class Counts(Study):
    """The charts and prose of the chapter. `true` is always the river's true reference points."""

    def __init__(self, page: sb.Page) -> None:
        super().__init__(page, _LABELS)

    def bias(self, fits: Mapping[float, sb.Fit], true: xr.Dataset) -> pd.DataFrame:
        """Show how often these fits, by CV, hold the truth. Returns their `estimation_errors`."""
        errors = estimation_errors(fits, true)
        poor = errors["median"].xs(0.6, level="cv") - 1
        self.page.headlines(
            {f"Relative error in {name.title()}, with poor counts": poor[name] for name in _POINTS}
        )
        self.page.save("counting_error", errors.reset_index())
        self.table(
            "How often the 90% interval holds the truth, on simulated rivers",
            errors["held"].unstack("quantity").reset_index(),
            smsy=("For Smsy", ".0%"),
            umsy=("For Umsy", ".0%"),
        )
        self.say("The chart at the top of this page shows how far off the estimates are.")
        return errors

    def spawners(self, truth: pd.DataFrame, fit: sb.StateSpaceFit) -> None:
        """Set the spawners that the model estimates beside the counts and the truth."""
        reconstruction = fit.reconstruction()
        self.page.save("reconstruction", reconstruction)
        true_spawners = truth[["year", "spawners"]].rename(columns={"spawners": "true"})
        years = reconstruction.query("quantity == 'spawners'").merge(true_spawners)
        dots = years.melt("year", ["true", "counted"], var_name="dots", value_name="fish")

        counted = years.dropna(subset="counted")
        count_error = (counted["counted"] / counted["true"] - 1).abs().median()
        model_error = (counted["median"] / counted["true"] - 1).abs().median()
        inside = years["true"].between(years["p5"], years["p95"])
        self.lines(
            f"The 90% band holds the true spawners in {inside.sum()} of {len(years)} years, of "
            f"which {len(years) - len(counted)} had no count. A count is typically off by "
            f"{percent(count_error)}, and the model's median by {percent(model_error)}.",
            years[["year", "p5", "median", "p95"]].assign(dots="estimated"),
            x="year",
            y="fish",
            title="The estimated spawners of a simulated river",
            points=dots.dropna(),
            color="dots",
            labels={"fish": "Spawners (fish)", "dots": "Spawners"},
        )

    def smsy(self, fit: sb.StateSpaceFit, exact: sb.Fit, true: xr.Dataset) -> None:
        """Set the state-space Smsy beside that of a fit which takes the counts as `exact`."""
        smsy = sb.estimates(fit, exact).query("quantity == 'smsy'")
        medians = smsy.set_index("model")["median"]
        titles = {fit.name: "State-space", exact.name: "Counts taken as exact"}
        self.intervals(
            f"The true Smsy is {about(true['smsy'])}. The state-space median is "
            f"{about(medians[fit.name])}, and with counts taken as exact it is "
            f"{about(medians[exact.name])}. That fit can use {len(exact.broods)} broods, since a "
            "lost count also spoils the broods that returned in its year. Lines are 90% intervals.",
            smsy.replace({"model": titles}),
            category="model",
            quantity="smsy",
            title="Smsy of the simulated river",
            marks={"Truth": float(true["smsy"])},
        )
        self.page.show_fits(fit, exact)

    def proxy(self, assessment: sb.Assessment, true: xr.Dataset) -> None:
        """Show the percentile goal of an assessment of escapements alone."""
        self.page.figures(sb.figures(assessment, "data"))
        goal = assessment.goals.iloc[0]
        if not goal["supports_goal"]:
            self.say(f"This river gets no percentile goal. {goal['reason']}")
            return
        self.say(
            f"The percentile goal is {about(goal['goal_lower'])} to {about(goal['goal_upper'])} "
            f"spawners, where the true Smsy is {about(true['smsy'])}. Had this river been fished "
            "harder, its escapements would have been lower, and so would this goal."
        )

    def answer(self, errors: pd.DataFrame) -> None:
        """Say what the `estimation_errors` come to, and finish the chapter."""
        parameters = self.parameters
        good = errors["median"].xs(0.05, level="cv") - 1
        poor = errors["median"].xs(0.6, level="cv") - 1
        self.say(f"""
            **On {parameters.rivers} simulated rivers, a fit that takes poor counts as exact gives a best harvest rate
            that is typically {_off(poor["umsy"])}, and a Smsy {_off(poor["smsy"])}.** That is with a CV of 0.6.
            With a CV of 0.05, as at a weir, they are {_off(good["umsy"])} and {_off(good["smsy"])}.
        """)
        ratios = errors.drop(columns="held").rename(index=str.title, level="quantity")
        self.lines(
            "Lines are the median river, and bands hold nine rivers in ten. The rivers have a "
            f"productivity of {parameters.productivity:g}, and {percent(parameters.harvest_rate)} "
            "of each run is caught on average.",
            ratios.reset_index(),
            x="cv",
            y="ratio",
            title="Counting error, in fits that ignore it (simulated)",
            color="quantity",
            levels={"Truth": 1},
        )
        self.page.finish()


def _off(relative_error: float) -> str:
    """An error in words, such as "12% too high"."""
    direction = "high" if relative_error > 0 else "low"
    return f"{percent(abs(relative_error))} too {direction}"
