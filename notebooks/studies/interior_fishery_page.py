"""Interior Fraser coho, second page: the charts, tables and prose of the simulations."""

import dataclasses
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

import salmonbook as sb
from salmonbook.page import about, chance, listed, percent
from studies import interior_data, interior_futures, interior_replay, span
from studies.interior_curves_page import CurvesPage
from studies.interior_data import Units
from studies.interior_fits import BASE, DEPENSATORY, LARGER_CAPACITY, Models
from studies.interior_futures import CELL_KEYS, Advice, Futures, Settings, Simulator
from studies.interior_replay import OBSERVED, Replay

OBJECTIVES_IN_WORDS = {
    "all_units_short_term": "Every unit at its short-term benchmark",
    "total_20000": "20,000 spawners in all",
    "total_40000": "40,000 spawners in all",
}


def limit_in_words(rate: float) -> str:
    """The highest rate allowed, for a sentence."""
    if np.isnan(rate):
        return "no fishing"
    if rate < 0.05:
        return "under 5%"
    return f"about {percent(rate, 5)}"


def variants_in_words(limits: pd.Series) -> str:
    """What the two other models allow, from each model's highest rate."""
    larger = limit_in_words(limits[LARGER_CAPACITY])
    depensatory = limit_in_words(limits[DEPENSATORY])
    if larger == depensatory:
        return f"Both the larger-capacity and the depensatory model allow {larger}"
    return f"The larger-capacity model allows {larger}, and the depensatory one {depensatory}"


def limit_in_table(rate: float) -> str:
    return "none" if np.isnan(rate) else percent(rate)


def chosen_first(table: pd.DataFrame, column: str, chosen: str | float) -> pd.DataFrame:
    """Put the rows with the `chosen` value first, so that a chart's menu opens on it."""
    return table.sort_values(column, key=lambda values: values != chosen, kind="stable")


class Interior(CurvesPage):
    """The whole chapter: the first page's cells, and here the second's, in their order."""

    @property
    def _objective(self) -> str:
        """The chosen objective, quoted for a sentence."""
        return f'"{OBJECTIVES_IN_WORDS[self.parameters.objective].lower()}"'

    @property
    def _survival(self) -> str:
        """The marine survival that is planned for, as a percentage."""
        return f"{100 * self.parameters.marine_survival:g}%"

    def benchmarks(self, units: Units) -> None:
        self.table(
            "Benchmarks, in spawners",
            units.benchmarks.reset_index(),
            short_term=("Short term", ",d"),
            long_term=("Long term", ",d"),
        )
        if units.refit is None:
            self.say(
                "These are the published benchmarks. Give `-p subpopulations FILE` to refit them."
            )
        else:
            self.say(
                "These are refitted from your subpopulations. Where the refit has no answer, "
                "the published benchmark stands."
            )
            self.table(
                "How each benchmark was refitted", units.refit, fold=True, probability="Probability"
            )
        missing = [name for name in units.published.index if name not in units.names]
        if missing:
            self.say(
                f"**Your table lacks {listed(missing)}.** "
                "The totals of 20,000 and 40,000 were set for all five units."
            )

    def replay(self, models: Models, units: Units) -> Replay | None:
        """Show the replay, or say why the user's table allows none."""
        past = interior_replay.past_broods(models)
        if not interior_replay.can_replay(past):
            self.say(
                "The replay needs seven or more consecutive broods for every unit, with "
                "`exploitation_age3`. Your table lacks them."
            )
            return None
        replay = interior_replay.replay_past(
            models, past, units.benchmarks["short_term"], self.parameters.exploitation_rate
        )
        self.page.save("retrospective", replay.spawners)
        at_10 = replay.total.sel(exploitation="10%").mean()
        at_30 = replay.total.sel(exploitation="30%").mean()
        observed = replay.total.sel(exploitation=OBSERVED)
        self.lines(
            f"Fishing at 30% in place of 10% would have left {percent(1 - at_30 / at_10)} fewer "
            f"spawners. From year to year, the observed total ran from {span(observed, about)}.",
            replay.spawners,
            x="year",
            y="spawners",
            title="Wild spawners under other exploitation rates",
            color="exploitation",
            choose=["stock"],
        )
        self.page.table(
            replay.good_years.reset_index(),
            "Share of years at or above the short-term benchmark",
            labels={stock: (stock, ".0%") for stock in replay.good_years.columns},
        )
        return replay

    def simplest(self, good_years: xr.DataArray) -> None:
        unfished, fished = good_years.sel(statistic="mean", exploitation_rate=[0, 0.2])
        self.say(
            f"There, the objective is met in {percent(unfished, 5)} of years with no fishing, "
            f"and in {percent(fished, 5)} at a rate of 20%."
        )

    def forward(
        self,
        models: Models,
        units: Units,
        objectives: Callable[[pd.Series], Mapping[str, sb.SpawnersAbove]],
        settings: Settings,
    ) -> Futures:
        """Simulate and show the report's grid. `objectives` is a function of the benchmarks."""
        simulator = Simulator(models, units, objectives(units.benchmarks["short_term"]), settings)
        futures = interior_futures.simulate_grid(simulator)
        self.page.save("forward", futures.cells)
        objective = self.parameters.objective
        good_years = futures.cells.set_index(CELL_KEYS)["probability"]
        poor_ocean = good_years[objective, BASE, 0.2, 0.005]
        better_ocean = good_years[objective, BASE, 0.2, 0.02]
        cells = chosen_first(futures.cells, "objective", objective)
        self.heatmap(
            "Under the base model, a rate of 20% meets the chosen objective in "
            f"{percent(poor_ocean)} of years at 0.5% survival, and in {percent(better_ocean)} at 2%.",
            cells.replace({"objective": OBJECTIVES_IN_WORDS}),
            x="survival",
            y="exploitation_rate",
            value="probability",
            title="How often the objective is met",
            choose=["objective", "model"],
        )
        return futures

    def advice(self, futures: Futures) -> Advice:
        """Find and show the highest rate that meets the objective, at each status."""
        parameters = self.parameters
        survivals = interior_futures.planning_survivals(
            parameters.status_breakpoints, parameters.marine_survival
        )
        advice = interior_futures.find_limits(
            futures.simulator, survivals, parameters.objective, parameters.probability
        )
        self._save_headlines(futures, advice)
        self._limits_beside_the_reports(advice)
        self._rate_explorer(advice)
        return advice

    def _good_years(self, futures: Futures) -> pd.Series:
        """The share of years in which the judged rate meets the objective, by statistic."""
        parameters = self.parameters
        by_objective = interior_futures.judge_rate(
            futures.simulator, parameters.exploitation_rate, parameters.marine_survival
        )
        return by_objective[parameters.objective].to_series()

    def _save_headlines(self, futures: Futures, advice: Advice) -> None:
        limits = advice.limits.loc[self.parameters.marine_survival]
        gamma = futures.simulator.models.base["gamma"]
        self.page.headlines(
            {
                "Highest rate allowed": limits[BASE],
                "Share of years that meet the objective": self._good_years(futures)["mean"],
                "Effect of marine survival (gamma)": gamma.median(),
            }
        )

    def _limits_beside_the_reports(self, advice: Advice) -> None:
        objective = self.parameters.objective
        probability = self.parameters.probability
        table = interior_futures.limits_by_status(advice, self.parameters.status_breakpoints)
        self.page.save("highest_rate", table.assign(objective=objective, probability=probability))

        published_cells = sb.load("published/interior_fraser_forward")
        published = interior_futures.crossing_rates(published_cells, objective, probability)
        published = published.map(limit_in_table).rename("report")
        table = table.join(published, on=["survival", "model"]).fillna({"report": "not given"})
        table["exploitation_rate"] = table["exploitation_rate"].map(limit_in_table)
        self.table(
            f"The highest rate that meets the objective in {percent(probability)} of years, "
            "give or take a point",
            table.sort_values("survival", kind="stable"),
            survival=("Marine survival", ".2%"),
            exploitation_rate="Ours",
            report="The report's, for its own data",
        )

    def _rate_explorer(self, advice: Advice) -> None:
        survival = self.parameters.marine_survival
        outcomes = advice.outcomes
        planned = outcomes[(outcomes["model"] == BASE) & (outcomes["survival"] == survival)]
        peak = planned.sort_values("catch").iloc[-1]
        self.explorer(
            f"Under the base model at {self._survival} survival, catch peaks at a rate of "
            f"{percent(peak['exploitation_rate'])}. There the objective, {self._objective}, "
            f"is met in {percent(peak['probability'], 5)} of years.",
            chosen_first(outcomes, "survival", survival),
            decision="exploitation_rate",
            outcomes=["probability", "catch"],
            title="Move the exploitation rate",
            start=self.parameters.exploitation_rate,
            color="model",
            choose=["survival"],
            command=(
                f"salmonbook build interior_fraser_coho -p objective {self.parameters.objective} "
                "-p exploitation_rate {exploitation_rate} -p marine_survival {survival}"
            ),
            labels={
                "catch": ("Mean catch (fish a year)", ",.2~r"),
                "survival": "Marine survival (fraction)",
            },
        )

    def status(self) -> None:
        returns = sb.load("interior_fraser/returns")
        totals = returns.groupby("return_year", as_index=False)["natural_returns"].sum()
        index = interior_data.indicator("Interior Fraser hatchery")
        years = totals.merge(index[["return_year", "survival"]])
        moderate, abundant = self.parameters.status_breakpoints
        at_low = years.loc[years["survival"] < moderate, "natural_returns"].median()
        at_higher = years.loc[years["survival"] >= moderate, "natural_returns"].median()
        self.lines(
            f"Each dot is a year. The median return was {about(at_low)} at low survival, "
            f"and {about(at_higher)} at higher ones.",
            table=None,
            x="survival",
            y="natural_returns",
            title="Wild returns and marine survival",
            points=years,
            marks={"Moderate": moderate, "Abundant": abundant},
            labels={"natural_returns": "Wild returns (fish)"},
        )

    def by_unit(self, futures: Futures) -> None:
        survival = self.parameters.marine_survival
        table = interior_futures.simulate_each_unit(futures.simulator, survival)
        self.page.save("forward_by_unit", table)
        across_errors = table.groupby(["benchmark", "stock", "exploitation_rate"])["probability"]
        largest_shift = (across_errors.max() - across_errors.min()).max()
        widest_band = (table["p90"] - table["p10"]).max()
        self.lines(
            f"Outcome error moves a line by at most {100 * largest_shift:.0f} points. The bands, "
            "which hold the middle 80% of futures under the base model, are up to "
            f"{100 * widest_band:.0f} points wide.",
            table,
            x="exploitation_rate",
            y="probability",
            title=f"Each unit against its own benchmark, at {self._survival} survival",
            color="outcome_error",
            band=("p10", "p90"),
            facet="stock",
            choose=["benchmark"],
        )

    def cost_of_fishing(self, futures: Futures) -> None:
        good_years = futures.cells.set_index(CELL_KEYS)["probability"]
        at_10 = good_years["total_20000", BASE, 0.1, 0.01]
        at_30 = good_years["total_20000", BASE, 0.3, 0.01]
        self.say(f"The share of good years goes from {percent(at_10, 5)} to {percent(at_30, 5)}.")

    def less_than_in_step(self, models: Models) -> None:
        under_one = (models.base["gamma"] < 1).mean()
        self.say(f"The chance that γ is under 1 is {chance(under_one, 1)}.")

    def try_rule(self, futures: Futures, rule: Callable[..., np.ndarray]) -> None:
        """Simulate a reader's `rule`: a function of each unit's `run` and `benchmark` (fish)."""
        simulator = futures.simulator
        results = simulator.run(
            simulator.from_posterior(BASE, self.parameters.marine_survival),
            partial(rule, benchmark=simulator.units.benchmarks["short_term"]),
            metrics={
                "good_years": simulator.objectives[self.parameters.objective],
                "catch": interior_futures.total_catch,
            },
        )
        good_years = results["good_years"].sel(statistic="mean")
        self.say(
            f"In {percent(good_years, 5)} of years, with a mean catch of "
            f"{about(results['catch'])}. A fishery at sea cannot pick its unit, though."
        )

    def independent_luck(self, futures: Futures) -> None:
        simulator = futures.simulator
        rule = sb.FixedRate(self.parameters.exploitation_rate)

        def good_years(population: sb.Population) -> str:
            shares = simulator.run(population, rule)[self.parameters.objective]
            return percent(shares.sel(statistic="mean"))

        linked = simulator.from_posterior(BASE, self.parameters.marine_survival)
        independent = dataclasses.replace(linked, shared=0)
        self.say(
            f"It is met in {good_years(independent)} of years, against {good_years(linked)} with "
            "shared luck. Independence steadies the total, but gives each year more separate "
            "chances for one unit to fail."
        )

    def answer(self, futures: Futures, advice: Advice) -> None:
        """Give the answer that heads the chapter, and leave the front page its finding."""
        parameters = self.parameters
        good_years = self._good_years(futures)
        limits = advice.limits.loc[parameters.marine_survival]
        aim = f"{self._objective} in {percent(parameters.probability)} of years"
        allowed = limit_in_words(limits[BASE])
        of_what = "" if np.isnan(limits[BASE]) else " exploitation"
        self.say(f"""
            **The answer, at {self._survival} marine survival.** To have {aim}, the base Ricker model allows **{allowed}**{of_what}.

            - A rate of {percent(parameters.exploitation_rate)} meets the objective in about {percent(good_years["mean"], 5)} of years. Eight futures in ten lie between {percent(good_years["p10"], 5)} and {percent(good_years["p90"], 5)}.
            - The choice of model matters. {variants_in_words(limits)}. We cannot reproduce the report's fits of those two, and [in a better ocean ours allow far more than the report's](#interior-advice).
        """)

        planned = advice.outcomes[advice.outcomes["survival"] == parameters.marine_survival]
        self.lines(
            f"The base model's line crosses the wanted share where it allows {allowed}.",
            planned[["model", "exploitation_rate", "probability"]],
            x="exploitation_rate",
            y="probability",
            title="More fishing, fewer years that meet the objective",
            color="model",
            levels={"Wanted": parameters.probability},
            marks={"Judged": parameters.exploitation_rate},
        )

        base = futures.simulator.models.base
        mean_umsy = sb.reference_points(base)["umsy"].mean("stock")
        self.page.finish(
            f"At {self._survival} marine survival, to have {aim}, the base model "
            f"allows {allowed}{of_what}. Other curves give other limits.",
            rates=sb.summarize(mean_umsy).assign(stock="Interior Fraser coho"),
        )
