"""In season: the tables and charts of a forecast from daily counts."""

import salmonbook as sb
from salmonbook.page import plain
from salmonbook.reports import in_season as tables
from studies import Study


class InSeason(Study):
    """The page."""

    def headlines(self, river: sb.InSeasonForecast) -> None:
        """Save the numbers that the answer rests on."""
        today = river.today.iloc[0]
        headlines = {
            "The season's total (fish)": today["median"],
            "10th percentile of the total (fish)": today["p10"],
            "90th percentile of the total (fish)": today["p90"],
            "Chance of reaching the goal": today["chance"],
        }
        self.known_headlines(headlines)

    def seasons(self, river: sb.InSeasonForecast) -> None:
        """Show how the table was read, and each season's total."""
        self.page.show_remarks()
        self.page.save("seasons", river.seasons)
        self.page.save("counts", river.counts)
        self.table(
            "Each season's count" if self.parameters.data else "Each simulated season's count",
            river.seasons.drop(columns="stock"),
            fold=True,
            total=("Fish", ",.0f"),
            estimated=("Of those, estimated", ",.0f"),
            days_lost=("Days lost", "d"),
            left_out="Why it is left out",
        )

    def day_by_day(self, river: sb.InSeasonForecast) -> None:
        """Show how this season's forecast has moved."""
        self.page.save("forecasts", river.table)
        if not river.today["under_way"].item():
            self.say("No season is under way in this table, so there is nothing yet to update.")
            return
        self.page.figures(sb.figures(river, "day_by_day"))
        self.page.table(*tables.last_days(river))

    def record(self, river: sb.InSeasonForecast) -> None:
        """Show each method's past errors."""
        self.page.save("record", river.record)
        if river.record.empty:
            self.say("No past season has five whole ones before it, so none can be tested.")
            return
        self.page.figures(sb.figures(river, "record"))
        self.page.table(*tables.errors(river))

    def warnings(self, river: sb.InSeasonForecast) -> None:
        """Show the warnings that past seasons would have had."""
        self.page.save("warnings", river.warnings)
        figures = sb.figures(river, "warnings")
        self.page.figures(figures)
        if not figures:
            self.say(
                "To replay the warnings takes a goal that some past seasons met, and some missed."
            )

    def methods(self, river: sb.InSeasonForecast) -> None:
        self.say(plain(river.methods))

    def answer(self, river: sb.InSeasonForecast) -> None:
        """Show today's forecast, and finish the chapter."""
        self.page.show_answer(river)
        self.page.finish()
