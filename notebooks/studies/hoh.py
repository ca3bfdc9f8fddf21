"""Hoh steelhead: the charts, the tables and the answer."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

import salmonbook as sb
from salmonbook.page import about, chance, interval, percent, plain
from studies import Study, span
from studies import hoh_analysis as analysis
from studies.hoh_analysis import Models, Profiles, ReportCurves, WeightedSample

# A posterior that leans on the end of its prior is the prior's answer, not the river's.
# With over these shares of its draws at the ends, the page cautions, or refuses to answer.
CAUTION_AT_LIMITS = 0.04
REFUSE_AT_LIMITS = 0.5
REMEDY = "Widen productivity_prior or smax_prior, or use the chapter your_stock."


class Hoh(Study):
    """The chapter's cells, in the order of the page."""

    def data(self, broods: pd.DataFrame) -> None:
        """Check the priors' ends, and draw the broods through time."""
        _check_ends("productivity_prior", self.parameters.productivity_prior)
        _check_ends("smax_prior", self.parameters.smax_prior)
        self.page.show_remarks()
        surplus = (broods["recruits"] - broods["spawners"]).dropna()
        counts = broods.melt(
            "brood_year", ["spawners", "recruits"], var_name="counted", value_name="fish"
        )
        self.lines(
            f"Recruits outnumbered their parents in {(surplus > 0).sum()} of {len(surplus)} "
            "broods. The typical surplus, which a fishery can take, was "
            f"{about(surplus.median())} fish.",
            counts.dropna(),
            x="brood_year",
            y="fish",
            title="Spawners and their recruits",
            color="counted",
            dots=True,
            labels={"fish": "Abundance (fish)", "counted": "Counted as"},
        )

    def factors(self, ages: Mapping[int, float], factors: Mapping[int, float]) -> None:
        """Show each age's share of the run, with and without the repeat spawners."""
        self.table(
            "The report's reconstruction factors",
            pd.DataFrame({"age": list(ages), "all": ages.values(), "first": factors.values()}),
            age=("Age (years)", "d"),
            all=("Share of the run", ".4f"),
            first=("First-time spawners, as a share of the run", ".4f"),
        )

    def models(
        self,
        priors: Mapping[str, sb.Uniform],
        ricker: sb.Fit,
        beverton_holt: sb.Fit,
        schnute_kronlund: sb.Fit,
        ricker_ar1: sb.Fit,
    ) -> Models:
        """Show the fits' checks, unless the priors' limits would set the answer."""
        models = analysis.summarize_models(
            priors, ricker, beverton_holt, schnute_kronlund, ricker_ar1
        )
        if models.share_at_limits > REFUSE_AT_LIMITS:
            raise sb.InputError(
                f"The priors' limits, and not the data, would set this answer. {REMEDY}"
            )
        self._save_headlines(models)
        self.page.show_fits(*models.fits)
        self.page.show_model(ricker)
        return models

    def _save_headlines(self, models: Models) -> None:
        goal = self.parameters.escapement_goal
        judged = analysis.judge_goals(models.ricker, [goal], self.parameters.share_of_maximum)
        self.page.headlines(
            {
                "Smsy (spawners)": models.points["smsy"].median(),
                "Smax (spawners)": models.points["smax"].median(),
                "Catch at the goal (fish)": judged["catch"].item(),
                "Chance of a good catch at the goal": judged["optimal_yield"].item(),
            }
        )

    def curves(self, models: Models, spawners: np.ndarray) -> None:
        """Draw the report's three curves through the broods."""
        recruits = {}
        for fit in models.in_the_report:
            recruits[fit.name] = sb.predict(fit, spawners).squeeze("stock", drop=True)
        bands = sb.summarize(recruits)
        far_right = bands[bands["spawners"] == spawners[-1]]
        counted = span(models.broods["spawners"], about).replace(" to ", " and ")
        self.lines(
            f"The grey dots lie between {counted} spawners. At {about(spawners[-1])}, "
            f"the curves give {span(far_right['median'], about)} recruits. "
            "Bands are 90% intervals, and under the diagonal a brood fails to replace itself.",
            bands,
            x="spawners",
            y="recruits",
            title="Three curves through the same broods",
            color="model",
            points=models.broods,
            diagonal=True,
        )

    def posteriors(self, models: Models) -> None:
        """Draw each parameter's posterior, and put the Ricker fit in words."""
        draws = analysis.draws_by_model(models.in_the_report)
        medians = draws.groupby("model")[["productivity", "seq"]].median()
        self.distributions(
            "Across the curves, median productivity runs from "
            f"{span(medians['productivity'], about)}, and the equilibrium from "
            f"{span(medians['seq'], about)}. "
            "A hump that is cut off at one side was stopped by the prior.",
            draws.assign(scale=1 / draws["beta"]),
            quantities=["productivity", "scale", "sigma", "seq"],
            title="What the data say about each parameter",
            color="model",
            labels={"scale": "1 / beta (spawners)"},
        )

        shape = models.estimates.loc["schnute_kronlund", "shape"]
        self.distributions(
            f"The shape's 90% interval runs from {shape['p5']:.2f} to {shape['p95']:.2f}, "
            "out of a possible 0 to 1.",
            models.schnute_kronlund.posterior.to_dataframe(),
            quantities=["shape"],
            title="Ricker or Beverton-Holt?",
            labels={"shape": "Shape (0 is Ricker, 1 is Beverton-Holt)"},
        )

        productivity = interval(models.estimates.loc["ricker", "productivity"])
        seq = interval(models.estimates.loc["ricker", "seq"])
        cannot_replace = chance(models.points["cannot_replace"].mean(), step=1)
        self.say(f"""
            Under the Ricker curve, a spawner leaves {productivity} recruits when the river is nearly empty.
            With no fishing, the run would settle at {{term}}`Seq` = {seq} fish.
            The chance that it cannot replace itself is {cannot_replace}. {_caution(models)}
        """)

    def scores(self, models: Models) -> None:
        """Show each model's DIC and leave-one-out score."""
        scores = pd.concat(fit.criteria() for fit in models.fits)
        self.table(
            "How well each model predicts: lower is better",
            scores.drop(columns=["stock", "broods"]),
        )

    def two_curves(self, models: Models, spawners: np.ndarray) -> ReportCurves:
        """Draw the two curves from which the report read its advice."""
        curves = analysis.report_curves(models)
        smax = xr.DataArray(
            [curves.modal.smax, curves.upper.smax], coords={"curve": ["Modal", "95th percentile"]}
        )
        self.lines(
            f"The modal curve peaks at {about(curves.modal.smax)} spawners, and the other at "
            f"{about(curves.upper.smax)}.",
            sb.predict(sb.ricker, spawners, productivity=curves.modal.productivity, beta=1 / smax),
            x="spawners",
            y="recruits",
            title="The modal and the 95th-percentile curve",
            color="curve",
            points=models.broods,
            diagonal=True,
            marks=self._goals(),
        )
        return curves

    def two_methods(
        self, models: Models, sets: int, weight: np.ndarray, **quantities: np.ndarray
    ) -> WeightedSample:
        """Set the posterior by the report's method beside that by NUTS."""
        sample = analysis.weighted_sample(models, sets, weight, quantities)
        table = sample.beside_nuts
        self.page.save("sampling_weighted", table)
        self.table(
            "Two methods, one posterior",
            table,
            weighted="Mean, by weights",
            nuts="Mean, by NUTS",
            weighted_sd="Sd, by weights",
            nuts_sd="Sd, by NUTS",
        )
        largest_gap = abs(table["weighted"] / table["nuts"] - 1).max()
        effective_draws = about(sample.effective_draws, digits=1)
        self.say(f"""
            The means differ by at most {about(100 * largest_gap, digits=1)}%.
            Nearly all the weight falls on a few sets: the {sample.sets:,} are worth about {effective_draws} independent draws.
        """)
        return sample

    def judge(self, chances: xr.Dataset, catch: xr.DataArray) -> Profiles:
        """Show a slider for the goal, with its catch and its chance of meeting each aim."""
        profiles = analysis.goal_profiles(chances, catch)
        self.page.save("profiles", profiles.table)
        self.explorer(
            f"A good catch, of at least {self._aim('catch')}, is likeliest near "
            f"{about(profiles.best_for_catch)} spawners. "
            f"A good run is likeliest near {about(profiles.best_for_run)}.",
            profiles.table,
            decision="escapement_goal",
            outcomes=["catch", "optimal_yield", "optimal_recruitment"],
            title="Move the goal",
            start=self.parameters.escapement_goal,
            command="salmonbook build hoh_steelhead -p escapement_goal {escapement_goal}",
            labels={
                "catch": ("Median catch (fish a year)", ",.2~r"),
                "optimal_yield": ("Chance of a good catch (%)", ".0%"),
                "optimal_recruitment": ("Chance of a good run (%)", ".0%"),
            },
        )
        return profiles

    def residuals(self, ricker: sb.Fit) -> None:
        """Draw the residuals through time."""
        self.page.save("residuals", ricker.broods[["stock", "brood_year", "residual"]])
        residuals = ricker.broods.set_index("brood_year")["residual"]
        # Matching by year, and not by row, keeps the two sides of a gap apart.
        year_before = residuals.set_axis(residuals.index + 1)
        self.lines(
            f"Each residual correlates with the one before by {residuals.corr(year_before):.2f}. "
            "Independent ones would give about 0.",
            residuals.reset_index(),
            x="brood_year",
            y="residual",
            title="Recruits above and below the Ricker curve",
            dots=True,
            levels={"As predicted": 0},
        )

    def runs_of_luck(self, models: Models) -> None:
        """Show how autocorrelation widens the reference points' intervals."""
        estimates = models.estimates
        width = estimates["p95"] - estimates["p5"]
        widening = width["ricker_ar1"] / width["ricker"]
        names = {"smsy": "Smsy", "smax": "Smax", "seq": "Seq"}
        points = estimates.loc[["ricker", "ricker_ar1"], list(names), :].reset_index()
        self.intervals(
            f"Runs of luck multiply the width of the 90% interval by {about(widening['seq'])} "
            f"for Seq, and by {about(widening['smax'])} for Smax.",
            points.replace({"quantity": names}),
            category="quantity",
            quantity="spawners",
            title="Reference points with and without runs of good years",
            color="model",
        )
        phi = interval(estimates.loc["ricker_ar1", "phi"], show="{:.2f}".format)
        self.say(f"The share carried over is {phi}.")

    def likely_goals(self, profiles: Profiles) -> None:
        """Solve exercise 1."""
        goals = profiles.table.query("optimal_recruitment >= 0.8")["escapement_goal"]
        if goals.empty:
            self.say("There are none.")
        else:
            self.say(f"From {span(goals, about)} spawners.")

    def wandering(self, path: pd.DataFrame) -> None:
        """Solve exercise 4: draw productivity by brood year."""
        self.lines(
            f"The median goes from {about(path['median'].iloc[0])} recruits per spawner to "
            f"{about(path['median'].iloc[-1])}, in a 90% band.",
            path[["brood_year", "p5", "median", "p95"]],
            x="brood_year",
            y="productivity",
            title="Productivity as a random walk",
        )

    def answer(self, models: Models, profiles: Profiles) -> None:
        """Give the answer that heads the page, and end the chapter."""
        goals = list(self._goals().values())
        judged = analysis.judge_goals(models.ricker, goals, self.parameters.share_of_maximum)
        self._say_answer(models, judged)
        self._draw_aims(profiles)
        self._finish(models)

    def _say_answer(self, models: Models, judged: pd.DataFrame) -> None:
        verdicts = []
        for goal in judged.itertuples():
            verdicts.append(
                f"- A goal of **{goal.spawners:,.0f}** leaves about **{about(goal.catch)}** fish "
                f"a year to catch. Its chance of giving {self._aim('catch')} is "
                f"{chance(goal.optimal_yield)}, and of giving {self._aim('run')}, "
                f"{chance(goal.optimal_recruitment)}."
            )
        bullets = "\n".join(verdicts)
        river = plain(models.ricker.stocks[0])
        smsy = interval(models.estimates.loc["ricker", "smsy"])
        smax = interval(models.estimates.loc["ricker", "smax"])
        smsy_by_model = models.estimates["median"].xs("smsy", level="quantity").map(about)
        self.say(f"""
            **The answer depends on what the goal is for.** For {river}, under the report's Ricker curve, the largest lasting catch takes {smsy} spawners.
            The largest run takes {smax}. {_caution(models)}

            {bullets}

            Other curves put the largest catch at about {smsy_by_model["beverton_holt"]} spawners (Beverton-Holt) and {smsy_by_model["schnute_kronlund"]} (Schnute-Kronlund).
            Under Beverton-Holt the run has no peak: more spawners always add a little.
        """)

    def _draw_aims(self, profiles: Profiles) -> None:
        aims = {"optimal_yield": self._aim("catch"), "optimal_recruitment": self._aim("run")}
        chances = profiles.table.rename(columns=aims).melt(
            "escapement_goal", list(aims.values()), var_name="aim", value_name="probability"
        )
        self.lines(
            "Under the Ricker curve, the aim of catch is best met near "
            f"{about(profiles.best_for_catch)} spawners, and that of the run near "
            f"{about(profiles.best_for_run)}.",
            chances,
            x="escapement_goal",
            y="probability",
            title="The chance that each goal meets each aim",
            color="aim",
            marks=self._goals(),
        )

    def _finish(self, models: Models) -> None:
        smsy = models.points["smsy"].median()
        smax = models.points["smax"].median()
        beverton_holt_smsy = models.estimates.loc["beverton_holt", "smsy"]["median"]
        stock = models.ricker.stocks[0] if self.parameters.data else "Hoh steelhead"
        self.page.finish(
            finding=f"Under a Ricker curve, the largest catch takes about {about(smsy)} spawners, "
            f"and the largest run about {about(smax)}. Under Beverton-Holt the first is "
            f"{about(beverton_holt_smsy)}, and the run has no peak.",
            rates=sb.summarize(models.points["umsy"]).assign(stock=stock),
        )

    def _goals(self) -> dict[str, float]:
        """The goal to judge, and then the advised one if it differs, each by its label."""
        goal = self.parameters.escapement_goal
        advice = self.parameters.advised_goal
        goals = {f"Goal, {goal:,.0f}": goal}
        if advice != goal:
            goals[f"Advice, {advice:,.0f}"] = advice
        return goals

    def _aim(self, outcome: str) -> str:
        """What counts as good, as in "90% of the largest catch"."""
        return f"{percent(self.parameters.share_of_maximum)} of the largest {outcome}"


def _check_ends(name: str, ends: list[float]) -> None:
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise sb.InputError(f"{name} needs a lower and then an upper end, such as 1,8.")


def _caution(models: Models) -> str:
    if models.share_at_limits > CAUTION_AT_LIMITS:
        return f"**The priors' limits shape this answer. {plain(REMEDY)}**"
    return ""
