"""Your fishery: the tables and charts of a mixed-stock assessment."""

import salmonbook as sb
from salmonbook.page import plain
from salmonbook.reports import mixed_stock as tables
from studies import Study

_NO_CURVES = "No stock's curve could be fitted, so there is nothing to show here."


class YourFishery(Study):
    """The page."""

    def headlines(self, fishery: sb.MixedStockAssessment) -> None:
        """Save the numbers that the answer rests on."""
        headlines = {"Share of stocks above their benchmark": fishery.share_above}
        for row in fishery.highest_rates.itertuples():
            headlines[f"Highest rate, at {row.productivity} productivity"] = row.exploitation_rate
        peak = fishery.peak.query("productivity == 'long-run'").set_index("quantity")["median"]
        headlines["Rate of the largest long-run catch"] = peak.get("exploitation_rate")
        self.known_headlines(headlines)

    def stocks(self, fishery: sb.MixedStockAssessment) -> None:
        """Show how the table was read, and each stock's Umsy."""
        if not self.parameters.data:
            self.say(
                "These are the coho of the [Interior Fraser chapter](interior_fraser_coho). That "
                "chapter ties them to marine survival and has other benchmarks, so its rates differ."
            )
        self.page.show_remarks()
        self.page.save("checks", fishery.assessment.checks)
        self.page.save("stocks", fishery.by_stock)
        self.page.figures(sb.figures(fishery, "stocks"))
        if not fishery.by_stock.empty:
            self.page.table(*tables.by_stock(fishery))

    def tradeoff(self, fishery: sb.MixedStockAssessment) -> None:
        """Show the trade-off at recent productivity, and both periods as a table."""
        self.page.save("tradeoff", fishery.table)
        if fishery.by_stock.empty:
            self.say(_NO_CURVES)
            return
        self.page.figures(sb.figures(fishery, "tradeoff_recent"))
        self.page.table(*tables.by_rate(fishery))

    def through_time(self, fishery: sb.MixedStockAssessment) -> None:
        """Show the simulated chances, and the correlations behind them."""
        self.page.save("highest_rates", fishery.highest_rates)
        self.page.save("correlations", fishery.correlations)
        if fishery.by_stock.empty:
            self.say(_NO_CURVES)
            return
        self.page.figures(sb.figures(fishery, "through_time"))
        pairs = fishery.correlations.query("stock < other")
        self.table(
            "The correlations of the stocks' residuals",
            pairs.sort_values("correlation", ascending=False).head(200),
            fold=True,
            correlation=("Correlation", ".2f"),
            shared_years=("Broods in common", "d"),
        )

    def today(self, fishery: sb.MixedStockAssessment) -> None:
        """Show each stock's status, and the limit for the total."""
        self.page.save("status", fishery.status)
        self.page.save("limits", fishery.limits)
        self.page.figures(sb.figures(fishery, "status"))
        self.page.table(*tables.status(fishery))
        self.page.figures(sb.figures(fishery, "limit"))
        if fishery.limits["p5"].notna().any():
            self.page.table(*tables.limits(fishery))

    def methods(self, fishery: sb.MixedStockAssessment) -> None:
        for paragraph in fishery.methods.split("\n\n"):
            self.say(plain(paragraph))

    def answer(self, fishery: sb.MixedStockAssessment) -> None:
        """Show the advice, and finish the chapter."""
        self.page.show_answer(fishery)
        self.page.finish()
