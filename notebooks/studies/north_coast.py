"""North Coast coho: the page's charts, tables and prose."""

from dataclasses import asdict

import numpy as np
import pandas as pd

import salmonbook as sb
from salmonbook.page import chance, listed, percent, plain
from studies import Study, span
from studies import north_coast_forecasts as forecasts
from studies import north_coast_simulations as simulations
from studies.north_coast_forecasts import CASE, Contest, Indicators, Replay, Score, Settings
from studies.north_coast_simulations import SimulatedSeason

LABELS = {
    "poor": ("Poor years", "d"),
    "hits": ("Caught", "d"),
    "fine": ("Other years", "d"),
    "false_alarms": ("False alarms", "d"),
    "brier": ("Brier score", ".2f"),
    "held": ("Truth inside the 90% interval", ".0%"),
    "prior_years": "Years in the prior",
    "p_low": ("Chance of a poor year (%)", ".0%"),
}
KEYS = ["prior_years", *CASE]


def score_in_words(score: Score) -> str:
    alarms = "alarm" if score.false_alarms == 1 else "alarms"
    return (
        f"flagged {score.hits} of {score.poor} poor stock-years, with "
        f"{score.false_alarms or 'no'} false {alarms} in {score.fine} others"
    )


def forecast_in_words(forecast: pd.Series) -> str:
    """One stock's forecast for this season, as an item of a list."""
    stock = plain(forecast["stock"])
    note = plain(forecast["note"])
    if np.isnan(forecast["p_low"]):
        return f"- **{stock}**: {note}"
    choice = "warn" if forecast["warned"] else "do not warn"
    return (
        f"- **{stock}: {choice}.** The chance of critical survival is {percent(forecast['p_low'])}. "
        f"Survival is between {forecast['p5']:.1%} and {forecast['p95']:.1%} (90% interval). {note}"
    )


class NorthCoast(Study):
    """The page's cells, in their order."""

    def __init__(self, page: sb.Page) -> None:
        super().__init__(page, LABELS)
        self.threshold = forecasts.warning_threshold(self.parameters.cost_ratio)

    def check_data(
        self, tags: pd.DataFrame, effort: pd.DataFrame, critical: pd.Series
    ) -> Indicators:
        """Check what the user gave, add this season's counts, and show how the files were read."""
        indicators = Indicators(tags, effort, critical)
        named = list(self.parameters.critical_survival)
        forecasts.check_indicators(indicators, self.parameters.data, named)
        if self.parameters.season:
            indicators = forecasts.with_season(indicators, self.page)
        self.page.show_remarks()
        return indicators

    def survivals(self, indicators: Indicators) -> None:
        known = indicators.known_survivals
        self.lines(
            f"Survival ran from {span(known['survival'], '{:.1%}'.format)}. The scale is logarithmic.",
            known,
            x="return_year",
            y="survival",
            title="Marine survival, as known after each season",
            color="stock",
            dots=True,
            log="y",
        )

    def costs(self, indicators: Indicators) -> None:
        ratio = self.parameters.cost_ratio
        costs = pd.DataFrame(
            {
                "choice": ["Warn", "Stay silent"],
                "poor": [0, ratio],
                "fine": [1, 0],
                "expected": ["1 - p", f"{ratio:g} p"],
            }
        )
        self.table(
            "The cost of each choice",
            costs,
            poor=("If the year is poor", "g"),
            fine=("If it is not", "g"),
            expected="Expected cost",
        )
        levels = [
            f"{100 * indicators.critical[name]:.3g}% for {name}" for name in indicators.stocks
        ]
        self.say(
            f"Warning is the cheaper choice when $p$ is over **{percent(self.threshold)}**. "
            f"The critical survivals are {listed(levels)}."
        )

    def judge(self, indicators: Indicators, past: pd.DataFrame, settings: Settings) -> Replay:
        """Turn the `past` forecasts into warnings, and save those."""
        warnings = forecasts.judge(past, indicators, self.parameters.cost_ratio)
        if not (warnings["prior_years"] == "earlier").any():
            raise sb.InputError(
                f"{self.parameters.data}: no stock has three known survivals before a later year, "
                "so nothing can be forecast. Add years."
            )
        outcomes = ["survival_mean", "p_low", "warned", "survival_actual"]
        self.page.save("warnings", warnings[[*KEYS, *outcomes]])
        costs = ["cost_of_warning", "cost_of_silence", "effective_draws"]
        self.page.save("expected_costs", warnings[[*KEYS, *costs]])
        replay = Replay(indicators, settings, forecasts=past, warnings=warnings)
        score = forecasts.score(replay.true_forecasts)
        self.page.headlines(
            {
                "Poor years that had a warning": score.hits,
                "False alarms": score.false_alarms,
                "Brier score (lower is better)": score.brier,
            }
        )
        return replay

    def scores(self, replay: Replay) -> None:
        scores = pd.DataFrame(
            {"prior_years": prior_years, **asdict(forecasts.score(warnings))}
            for prior_years, warnings in replay.warnings.groupby("prior_years")
        )
        self.table("Warnings in the replay. Each stock's year counts once", scores)

        coverage = forecasts.coverage(replay.true_forecasts)
        estimates = replay.warnings.rename(columns={"survival_mean": "survival"})
        self.lines(
            "This is the model's predictive check. As true forecasts, the 90% bands held the "
            f"real survival (grey dots) in {percent(coverage)} of cases. The model "
            "takes catchability to be the same every year.",
            estimates[[*KEYS, "survival", "p5", "p95"]],
            x="return_year",
            y="survival",
            title="Survival as estimated in season, and as it turned out",
            band=("p5", "p95"),
            points=replay.indicators.known_survivals,
            facet="stock",
            choose={"prior_years": "earlier"},
        )

        with_notes = replay.forecasts[replay.forecasts["note"] != ""]
        self.table("Years with no forecast, and why", with_notes[[*KEYS, "note"]], fold=True)

    def simulated_weeks(self, replay: Replay) -> SimulatedSeason:
        season = simulations.simulate_season(replay, self.parameters.week_sd, self.parameters.seed)
        self.page.save("simulated_weeks", season.forecasts.assign(catches="simulated"))
        by_week = season.forecasts.groupby("week")["p_low"].mean()
        estimates = season.forecasts.rename(columns={"survival_mean": "survival"})
        self.lines(
            "Simulated, not real. True survival is three quarters of the critical level. The "
            f"mean chance of a poor year is {chance(by_week.iloc[0])} from the prior alone, "
            f"{chance(by_week.iloc[1])} after one week, and {chance(by_week.iloc[-1])} at the end.",
            estimates[["stock", "week", "survival", "p5", "p95", "p_low"]],
            x="week",
            y="survival",
            title="Simulated catches: a poor year comes into view",
            band=("p5", "p95"),
            facet="stock",
            dots=True,
        )
        return season

    def simulation_test(self, season: SimulatedSeason) -> pd.DataFrame:
        """Run and show `compare_priors`, in the fishery of the simulated season."""
        data_sets = 20 if self.parameters.quick else 100
        slopes = simulations.compare_priors(season, data_sets)
        self.page.save("simulation_test", slopes.assign(catches="simulated"))
        self.table(
            f"Simulated: estimated against true logit survival, in {data_sets} data sets each",
            slopes,
            correlation=("Correlation", ".1f"),
            slope=("Slope", ".2f"),
            error=("Root mean squared error", ",.2r"),
        )
        return slopes

    def learning(self, replay: Replay, learned: pd.DataFrame) -> Contest:
        """Set the forecasts that have `learned` catchability beside those of the replay."""
        contest = forecasts.compare_methods(replay, learned, self.parameters.cost_ratio)
        self.page.save("forecast_scores", contest.scores)
        self.page.save("cost_ratios", contest.by_cost_ratio)
        self.table("Two methods, as true forecasts", contest.scores)
        cases = contest.scores.iloc[0]  # both methods have the same ones
        self.say(
            f"A lower {{term}}`Brier score` is better. With only {cases['poor']} poor "
            "years, one case either way is weak evidence."
        )
        reports = contest.reports_method
        self.explorer(
            f"Across these costs, the report's method catches {span(reports['hits'], str)} poor "
            f"years, with {span(reports['false_alarms'], str)} false alarms.",
            contest.by_cost_ratio,
            decision="cost_ratio",
            outcomes=["hits", "false_alarms"],
            title="Move the cost of a missed year",
            start=self.parameters.cost_ratio,
            color="method",
            command="salmonbook build north_coast_coho -p cost_ratio {cost_ratio}",
            labels={
                "cost_ratio": "Cost of a miss, in false alarms",
                "hits": (f"Poor years caught, of {cases['poor']}", "d"),
                "false_alarms": (f"False alarms, of {cases['fine']}", "d"),
            },
        )
        return contest

    def cheapest_ratio(self, contest: Contest) -> None:
        scores = contest.reports_method
        first_of_the_best = scores["hits"].idxmax()
        best = scores.loc[first_of_the_best]
        self.say(
            f"A ratio of {best['cost_ratio']:g} catches {best['hits']}, "
            f"with {best['false_alarms']} false alarms."
        )

    def this_season(self, replay: Replay) -> None:
        """Say whether to warn now, if the user gave this season's counts."""
        season = replay.indicators.season
        if season is None:
            return
        today = forecasts.forecast_season(
            replay.indicators, replay.settings, self.parameters.week_sd
        )
        today = sb.decide(today, self.parameters.cost_ratio)
        self.page.save("today", today)
        items = "\n".join(forecast_in_words(forecast) for _, forecast in today.iterrows())
        self.say(
            f"**This season, after week {season['week'].max()}.** A warning is due when the "
            f"chance is over {percent(self.threshold)}.\n\n{items}"
        )

    def answer(self, replay: Replay) -> None:
        """Give the answer that heads the chapter, and leave the front page its finding."""
        cases = replay.true_forecasts
        score = forecasts.score(cases)
        hindsight = forecasts.score(replay.with_hindsight)
        poor_years = cases.loc[cases["poor"], "return_year"].nunique()
        safe_by_stock = cases.loc[~cases["poor"], "stock"].value_counts()
        mostly = ""
        if not safe_by_stock.empty:
            stock = plain(safe_by_stock.idxmax())
            mostly = f"Of the safe ones, {safe_by_stock.max()} are from {stock}."
        self.say(f"""
            **The answer.** Using earlier years alone, and a miss costing {self.parameters.cost_ratio:g} false alarms, the warning **{score_in_words(score)}**.
            With a prior that had seen every year, as in the report, it flagged {hindsight.hits} of {hindsight.poor}. That is less than it seems:

            - It uses each whole season's catch, so it does not yet show that a warning would come early.
            - Stocks fail together: the poor cases fall in {poor_years} years. {mostly}
            - Its 90% intervals held the real survival in {percent(forecasts.coverage(cases))} of cases.
        """)

        outcome = np.where(cases["poor"], "A poor year", "Not a poor year")
        self.lines(
            f"Above the line, where a warning is due, lie {score.hits} of the "
            f"{score.poor} poor years and {score.false_alarms} of the {score.fine} others.",
            table=None,
            x="return_year",
            y="p_low",
            title="The forecast chance of a poor year",
            points=cases[[*CASE, "p_low"]].assign(outcome=outcome),
            color="outcome",
            facet="stock",
            levels={"Warn above this": self.threshold},
            labels={"outcome": "It turned out to be"},
        )
        self.page.finish(
            f"A whole season's tag catches {score_in_words(score)}. "
            "Whether the warning would come early is not yet shown.",
        )
