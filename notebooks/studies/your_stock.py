"""Your stock: the tables and charts of an assessment."""

import pandas as pd

import salmonbook as sb
from salmonbook.page import percent, plain
from salmonbook.reports import review_tables
from studies import Study

_SAVED_FOR_EACH_STOCK = [
    "stock",
    "productivity",
    "smsy",
    "sgen",
    "umsy",
    "broods",
    "concerns",
    "bias_correction",
    "goal_lower",
    "goal_upper",
]
_MOST_UNFOLDED_STOCKS = 30


def stock_summaries(everything: sb.Assessment) -> pd.DataFrame:
    """Each stock's goal, with its median `productivity` and the checks that raise `concerns`."""
    productivity = everything.estimates.query("quantity == 'productivity'").set_index("stock")
    troubling = everything.checks.query("verdict != 'ok'")
    concerns = troubling.groupby("stock")["check"].agg(", ".join)
    goals = everything.goals
    return goals.assign(
        productivity=goals["stock"].map(productivity["median"]),
        concerns=goals["stock"].map(concerns),
    )


class YourStock(Study):
    """The page. `river` is the stock that it reports on, and `everything` has all the stocks."""

    def figures(self, river: sb.Assessment, *names: str) -> None:
        self.page.figures(sb.figures(river, *names))

    def headlines(self, river: sb.Assessment) -> None:
        """Save the numbers that the answer rests on."""
        goal = river.goals.iloc[0]
        headlines = {
            "Smsy (spawners)": goal["smsy"],
            "Umsy": goal["umsy"],
            "Recent Umsy": goal["umsy_recent"],
            "Best chance of a good yield": river.profiles["optimal_yield"].max(),
            "Lower end of the goal (spawners)": goal["goal_lower"],
            "Upper end of the goal (spawners)": goal["goal_upper"],
        }
        self.known_headlines(headlines)

    def data(self, table: pd.DataFrame, river: sb.Assessment) -> None:
        """Show the counts, and how the table was read."""
        sentences = [
            'Results are in the unit of the table: where it counts in thousands, read "fish" as '
            "thousands of fish."
        ]
        if not self.parameters.data:
            sentences.append(
                "These are the steelhead of the [Hoh chapter](hoh_steelhead), here with weaker "
                "priors."
            )
        self.say("\n".join(sentences))
        self.page.show_remarks()
        self.page.save("broods", table)
        if not river.reconstruction.empty:
            self.page.save("reconstruction", river.reconstruction)
        self.page.save("count_states", river.count_states)
        self.figures(river, "data", "counts")

    def checks(self, river: sb.Assessment, everything: sb.Assessment) -> None:
        """Show the river's checks and residuals, and save every stock's checks."""
        self.page.save("checks", everything.checks)
        checks = river.checks.drop(columns="stock")
        self.table("Checks, worst first", checks, message="What we found")
        self.figures(river, "residuals", "ages", "indices", "priors")

    def models(self, river: sb.Assessment, forecasts: pd.DataFrame) -> None:
        """Show how well each model predicts, by PSIS-LOO and by its `forecasts` of past broods."""
        if river.comparison.empty:
            self.say("No curve was fitted, so there are no models to compare.")
            return
        # On the scale of the LOO score, so that lower is better for both.
        forecast_score = -2 * forecasts.groupby("model")["log_score"].sum().astype(float)
        scores = river.comparison.query("passed")
        scores = scores.assign(forecast=forecast_score.reindex(scores["model"]).to_numpy())

        self.page.save("forecasts", forecasts)
        criteria = ["broods", "dic", "pd", "looic", "looic_se", "pareto_k", "forecast"]
        self.page.save("model_comparison", scores[["model", "stock", *criteria]])
        self.table(
            "How well each model predicts: a lower score is better",
            scores[["model", "looic", "behind", "as_good", "pareto_k", "forecast"]],
            forecast=("Forecast score", ".1f"),
        )
        self.figures(river, "models")

    def fits(self, river: sb.Assessment, everything: sb.Assessment) -> None:
        """Show the fits' diagnostics. Save every stock's estimates, and the river's rivals'."""
        if river.comparison.empty:
            self.page.save("estimates", everything.estimates)
            return
        bias_correction = self.parameters.bias_correction
        # State-space fits stand alone, so with any of those only this stock's fit is shown.
        fit = everything.fit if everything.reconstruction.empty else river.fit
        self.page.show_fits(fit, *river.rivals, bias_correction=bias_correction)
        rivals = sb.estimates(*river.rivals, bias_correction=bias_correction)
        self.page.save("estimates", pd.concat([everything.estimates, rivals]))

    def reference_points(self, river: sb.Assessment) -> None:
        """Show the reference points, and save the profiles."""
        self.page.save("profiles", river.profiles.drop(columns="stock"))
        correction = "on" if self.parameters.bias_correction else "off"
        self.table(
            f"Reference points, with the bias correction {correction}",
            river.reference_points.drop(columns="stock"),
            p5=("5th percentile", ",.2r"),
            median=("Median", ",.2r"),
            p95=("95th percentile", ",.2r"),
        )

    def productivity(self, river: sb.Assessment) -> None:
        """Show productivity through time, if a curve was fitted."""
        self.page.save("productivity", river.productivity)
        self.figures(river, "productivity")

    def other_choices_and_years(self, river: sb.Assessment) -> None:
        """Show the sensitivity table, the retrospective, and the record of the reader's goal."""
        if self.parameters.quick and not river.reconstruction.empty:
            self.say("A quick build leaves these out, since each row is a state-space fit.")
        else:
            self.page.save("sensitivity", river.sensitivity)
            self.page.save("retrospective", river.retrospective)
            self.page.table(*review_tables.sensitivity(river))
            self.page.table(*review_tables.retrospective(river))
            self.figures(river, "retrospective")
        if self.parameters.escapement_goal:
            self.page.save("goal_record", river.goal_record)
            self.page.table(*review_tables.goal_record(river))

    def after_halving(self, before: sb.Assessment, after: sb.Assessment) -> None:
        """The solution to the exercise on a fall in productivity."""
        was = before.goals.iloc[0]
        now = after.goals.iloc[0]
        oldest = after.retrospective.iloc[-1]
        self.say(f"""
            The long run's Umsy goes from {percent(was["umsy"])} to {percent(now["umsy"])}, and the recent one from {percent(was["umsy_recent"])} to {percent(now["umsy_recent"])}.
            The long run's is an average over all the broods, so it is slow to learn of a change: {oldest["years_ago"]} years earlier it would have been {percent(oldest["umsy"])}.
        """)
        self.figures(after, "productivity")

    def status(self, river: sb.Assessment, everything: sb.Assessment) -> None:
        """Show the river's status, and save every stock's rapid status."""
        self.page.save("status", river.status)
        self.page.save("rapid_status", everything.rapid_status)
        self.figures(river, "at_a_glance", "status", "rapid_status", "kobe")

    def rules(self, river: sb.Assessment, trials: pd.DataFrame) -> None:
        """Show the table from `harvest_trials`."""
        self.page.save("harvest_rules", trials.drop(columns="stock"))
        self.page.figures(sb.figures(river, "goal_slider", "rules", trials=trials))

    def forecast(self, river: sb.Assessment, forecast: sb.RunForecast | sb.InputError) -> None:
        """Show next year's run, or why it cannot be forecast."""
        if isinstance(forecast, sb.InputError):
            self.say(plain(forecast))
            return
        self.page.save("run_forecast", forecast.table)
        stock = river.stocks[0]
        if stock not in forecast.stocks:
            stock = forecast.stocks[0]
        next_run = forecast.select(stock, self.parameters.escapement_goal)
        self._write_report("forecast", next_run)
        self.page.show(next_run)
        self.page.figures(sb.figures(next_run, "forecast", "methods"))

    def management(self, river: sb.Assessment, trials: pd.DataFrame) -> None:
        """Show the table from `management_trials`."""
        self.page.save("management", trials)
        self.page.figures(sb.figures(river, "management", trials=trials))
        self.page.show_management(trials, fold=True)

    def all_stocks(self, everything: sb.Assessment) -> None:
        """Add a section with every stock's goal, if the table has several."""
        if len(everything.stocks) == 1:
            return
        stocks = stock_summaries(everything)
        stocks["bias_correction"] = self.parameters.bias_correction
        self.say(
            f"## All the stocks\n\nOf {len(stocks)} stocks, {stocks['supports_goal'].sum()} can "
            "support a goal. To report on another, give `-p stock NAME`."
        )
        self.figures(everything, "stocks")
        self.page.save("stocks", stocks[_SAVED_FOR_EACH_STOCK])
        self.table(
            "Each stock's goal and medians, blank where there is no goal",
            stocks[["stock", "goal_lower", "goal_upper", "smsy", "umsy", "concerns"]],
            fold=len(stocks) > _MOST_UNFOLDED_STOCKS,
            goal_lower=("Goal from", ",.2r"),
            goal_upper=("Goal to", ",.2r"),
            smsy=("Smsy", ",.2r"),
        )

    def methods(self, river: sb.Assessment) -> None:
        self.say(plain(river.methods))

    def answer(self, river: sb.Assessment) -> None:
        """Show the advice, and finish the chapter."""
        self._write_report("assessment", river)
        self.page.show(river)
        self.figures(river, "profiles")
        self.page.finish()

    def _write_report(self, name: str, answer: sb.Assessment | sb.RunForecast) -> None:
        """Write an answer as a page of its own, if the reader asked for that."""
        if self.parameters.reports:
            sb.write_report(answer, self.page.results / f"{name}.html")
