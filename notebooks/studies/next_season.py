"""Next season: a simulated river's forecasts, and its rules in a closed loop."""

import numpy as np
import pandas as pd

import salmonbook as sb
from studies import Study


class NextSeason(Study):
    """The charts and tables of the chapter."""

    def data(self, table: pd.DataFrame) -> None:
        """Show the last rows of the brood table."""
        counts = table.columns.drop(["stock", "brood_year"])
        labels = {name: (name.capitalize(), ",.0f") for name in counts}
        last_broods = table.drop(columns="stock").tail(8)
        self.table("The last broods of the simulated river (fish)", last_broods, **labels)

    def siblings(self, table: pd.DataFrame) -> None:
        """Plot each brood's five-year-olds against its four-year-olds."""
        broods = table.rename(columns={"age 4": "younger", "age 5": "older"})
        pairs = broods[["brood_year", "younger", "older"]].dropna()
        correlation = np.log(pairs["younger"]).corr(np.log(pairs["older"]))
        self.lines(
            f"Each dot is a brood. Its four-year-olds explain {correlation**2:.0%} of the variance "
            "in its five-year-olds, on these log scales.",
            table=None,
            x="younger",
            y="older",
            title="Siblings, in the simulated river",
            points=pairs,
            log="xy",
            labels={"younger": "Returned at age 4 (fish)", "older": "Returned at age 5 (fish)"},
        )

    def headlines(self, forecast: sb.RunForecast) -> None:
        """Save the numbers that the answer rests on."""
        run = forecast.next_run.iloc[0]
        headlines = {"Next run (fish)": run["median"], "Chance of reaching the goal": run["chance"]}
        self.page.headlines(headlines)

    def skill(self, forecast: sb.RunForecast) -> None:
        """Show how each method has done in past years."""
        self.page.save("run_forecast", forecast.table)
        self.page.figures(sb.figures(forecast, "methods"))
        self.page.show_skill(forecast)

    def decline(self, forecast: sb.RunForecast) -> None:
        """Show the falling river's forecasts beside its runs."""
        self.page.figures(sb.figures(forecast, "forecast"))

    def catches(self, forecast: sb.RunForecast) -> None:
        """Say what can be caught if the goal is to be met."""
        self.say(" ".join(forecast.goal_advice))

    def management(self, river: sb.Assessment, trials: pd.DataFrame) -> None:
        """Show the table from `management_trials`."""
        self.page.save("management", trials)
        if trials.empty:  # the river has no goal, and its assessment says why
            self.page.show(river)
        self.page.figures(sb.figures(river, "management", trials=trials))
        self.page.show_management(trials)

    def answer(self, forecast: sb.RunForecast) -> None:
        """Show next year's run, and finish the chapter."""
        self.page.show(forecast)
        self.page.figures(sb.figures(forecast, "forecast"))
        self.page.finish()
