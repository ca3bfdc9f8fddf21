"""Coho smolts: the charts, the tables and the answer."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

import salmonbook as sb
from salmonbook.models.priors import Prior
from salmonbook.page import about, chance, interval, listed, percent, plain
from studies import Study, median_curves, smolts_regions, span, tidy
from studies import smolts_analysis as analysis
from studies.smolts_analysis import Adults, Comparison, HiddenStreams, Models, NewStream
from studies.smolts_regions import Hindcast

LABELS = {
    "spawners": "Spawners per km",
    "recruits": "Smolts per km",
    "capacity": "Capacity (smolts per km)",
    "productivity": "Productivity (smolts per spawner)",
    "stock": "Stream",
}
FEWEST_STREAMS = 4  # that can be pooled

# Where the curves are drawn, as shares of a stream's most spawners. They bend most on the left.
CURVE_STEPS = np.linspace(0, 1, 25) ** 1.5
FAR_LEFT = 2  # the step at 2% of the most spawners
HALF_WAY = 15  # the step at 49%


class Smolts(Study):
    """The chapter's cells, in the order of the page."""

    def __init__(self, page: sb.Page) -> None:
        super().__init__(page, LABELS)

    def data(self, every_brood: pd.DataFrame, broods: pd.DataFrame, km: pd.Series) -> None:
        """Check that the streams can be pooled, and say which broods are left out."""
        has_length = every_brood["stock"].map(km) > 0
        if not has_length.all():
            stock = every_brood.loc[~has_length, "stock"].iloc[0]
            raise sb.InputError(
                f'{self.parameters.data}: the stream "{stock}" has no length. Add a column habitat_km.'
            )
        streams = broods["stock"].nunique()
        if streams < FEWEST_STREAMS:
            raise sb.InputError(
                f"{self.parameters.data} has {streams} streams with data, and pooling needs at least "
                f"{FEWEST_STREAMS}. For one, use the chapter your_stock."
            )
        self.page.show_remarks()
        left_out = every_brood.drop(broods.index)
        names = left_out["stock"] + " " + left_out["brood_year"].astype(str)
        self.say(f"""
            There are {len(broods)} broods from {streams} streams, with a median of {about(broods["recruits"].median())} smolts per km.
            A brood with no spawners or no smolts has no logarithm, and is left out: {listed(names)}.
        """)

    def models(
        self,
        broods: pd.DataFrame,
        priors: Mapping[str, Prior],
        beverton_holt: sb.Fit,
        ricker: sb.Fit,
        hockey_stick: sb.Fit,
        depensatory: sb.Fit,
    ) -> Models:
        """Show the Beverton-Holt model, and draw all four curves through each stream's broods."""
        models = Models(
            broods=broods,
            priors=priors,
            beverton_holt=beverton_holt,
            ricker=ricker,
            hockey_stick=hockey_stick,
            depensatory=depensatory,
        )
        self.page.show_model(beverton_holt, self.labels)
        curves = median_curves({fit.name: fit for fit in models.fits}, CURVE_STEPS)
        spread = analysis.spread_of_curves(curves)
        self.lines(
            f"For the typical stream, the four curves are within {percent(spread[HALF_WAY])} of "
            f"each other at half its most spawners, and {percent(spread[FAR_LEFT])} apart at the "
            "far left.",
            curves.drop(columns="step"),
            x="spawners",
            y="recruits",
            title="Each stream's broods, and four curves",
            color="model",
            points=broods,
            choose=["stock"],
        )
        return models

    def pooling(self, pooled: sb.Fit, separate: sb.Fit) -> None:
        """Draw each stream's productivity, pooled and alone."""
        shrinkage = analysis.shrinkage(pooled, separate)
        productivity = {"Pooled": pooled["productivity"], "Alone": separate["productivity"]}
        self.intervals(
            "Pooling moves the typical stream's median by a factor of "
            f"{shrinkage.median():.1f}, and one by {shrinkage.max():.1f}. Lines are 90% "
            "intervals, on a logarithmic scale.",
            sb.summarize(productivity, by="fitted"),
            category="stock",
            quantity="productivity",
            title="Productivity, pooled and alone",
            color="fitted",
            log=True,
        )

    def which_curve(self, models: Models) -> Comparison:
        """Show the four curves' scores."""
        comparison = analysis.compare_curves(models.fits)
        scores = comparison.scores.reset_index()
        self.page.save("model_comparison", scores)
        self.page.save("fit_statistics", comparison.by_stream)
        self.table(
            "Four curves compared",
            scores[["model", "delta_dic", "pd", "delta_looic", "mar", "sdr", "r2", "chi2"]],
            delta_dic=("DIC above the best", ".0f"),
            delta_looic=("LOO above the best", ".0f"),
            mar=("MAR", ".2f"),
            sdr=("SDR", ".2f"),
            r2=("r²", ".2f"),
            chi2=("X²", ".1f"),
        )
        return comparison

    def depensation(self, fit: sb.Fit, prior: sb.Pooled) -> None:
        """Say what the data tell of the threshold."""
        converges = "does" if fit.passed else "**fails its checks here too**"
        ceiling = np.exp(fit["depensation_log_mean"]).quantile(0.95)
        prior_centre = np.exp(prior.log_mean.mean)
        self.say(f"""
            The depensatory model did not converge in the report. With that one prior changed, it {converges}.
            A threshold cannot lie above any brood that left smolts, and our sampler is built to respect that wall.
            In spawners per km, the typical threshold is under {about(ceiling, digits=1)} with 95% probability, where the prior centred on {prior_centre:.1f}.
            The data set a ceiling on it, and say little below that.
        """)

    def residuals_by_year(self, beverton_holt: sb.Fit) -> None:
        """Draw each stream's residuals through time."""
        trends = analysis.residual_trends(beverton_holt)
        self.lines(
            f"Of the {len(trends)} streams with ten broods or more, {(trends.abs() > 0.5).sum()} "
            "have residuals that correlate with the year by over 0.5, as a changing stream would.",
            beverton_holt.broods[["stock", "brood_year", "residual"]],
            x="brood_year",
            y="residual",
            title="Beverton-Holt residuals through time",
            choose=["stock"],
            dots=True,
            levels={"As predicted": 0},
        )

    def residuals_by_spawners(self, models: Models) -> None:
        """Draw each curve's residuals against spawners."""
        residuals = pd.concat(
            fit.broods[["stock", "spawners", "residual"]].assign(model=fit.name)
            for fit in models.fits
        )
        has_few_spawners = residuals["spawners"] <= residuals["spawners"].quantile(0.1)
        bias = residuals[has_few_spawners].groupby("model")["residual"].mean()
        self.lines(
            "In the tenth of broods with the fewest spawners, the mean residual is "
            f"{bias['beverton_holt']:+.2f} for Beverton-Holt and {bias['ricker']:+.2f} for "
            "Ricker. A curve of the right shape gives about 0.",
            table=None,
            x="spawners",
            y="residual",
            title="Each curve's residuals against spawners",
            points=residuals,
            choose=["model"],
            log="x",
            levels={"As predicted": 0},
        )

    def new_stream(self, models: Models, draws: xr.Dataset, adults: Adults) -> NewStream:
        """Draw what a stream with no data might be like, and what it could yield."""
        stream = analysis.predict_new_stream(
            models,
            draws,
            adults,
            marine_survival=self.parameters.marine_survival,
            survivals=self.parameters.survivals,
            seed=self.parameters.seed,
        )
        self._save_headlines(stream)
        self._draw_parameters(stream)
        self._draw_reference_points(stream.at_compared)
        self._draw_survival_slider(stream.on_slider)
        return stream

    def _save_headlines(self, stream: NewStream) -> None:
        km = self.parameters.stream_km
        self.page.headlines(
            {
                "Smolt capacity": km * stream.draws["capacity"].median(),
                "Lasting catch (fish)": km * stream.at_chosen["catch"].median(),
                "Umsy": stream.at_chosen["umsy"].median(),
            }
        )

    def _draw_parameters(self, stream: NewStream) -> None:
        medians = stream.medians_by_curve
        self.distributions(
            "By curve, the median productivity runs from "
            f"{span(medians['productivity'], about)}, and the median capacity from "
            f"{span(medians['capacity'], about)}. Scales are logarithmic.",
            stream.by_curve,
            quantities=["productivity", "capacity"],
            title="What a new stream might be like",
            color="model",
            log=True,
        )

    def _draw_reference_points(self, points: xr.Dataset) -> None:
        saved = {name: points[name] for name in ("umsy", "smsy", "catch", "cannot_replace")}
        self.page.save("regional", sb.summarize(saved, by="quantity"))
        draws = tidy(points)
        draws["survival"] = draws["survival"].map(exact_percent)
        self.distributions(
            f"The median best rate runs from {span(points['umsy'].median('draw'), percent)}, by "
            "marine survival. A spike at zero is the streams that cannot replace themselves.",
            draws,
            quantities=["umsy", "smsy"],
            title="The best exploitation rate and escapement, across streams",
            color="survival",
            labels={"smsy": "Smsy (spawners per km)"},
        )

    def _draw_survival_slider(self, points: xr.Dataset) -> None:
        km = self.parameters.stream_km
        outlook = xr.Dataset(
            {
                "catch": (km * points["catch"]).median("draw"),
                "umsy": points["umsy"].median("draw"),
                "cannot_replace": points["cannot_replace"].mean("draw"),
            }
        )
        before = outlook["catch"].sel(marine_survival=0.1)
        after = outlook["catch"].sel(marine_survival=0.05)
        self.explorer(
            f"Halving survival from 10% to 5% takes the median catch from {about(before)} to "
            f"{about(after)}, because the spawners must be paid for first.",
            outlook,
            decision="marine_survival",
            outcomes=["catch", "umsy", "cannot_replace"],
            title=f"Move marine survival, for a stream of {km:g} km",
            start=self.parameters.marine_survival,
            command=f"salmonbook build coho_smolts -p stream_km {km:g} "
            "-p marine_survival {marine_survival}",
            labels={
                "marine_survival": ("Marine survival (%)", ".1~%"),
                "catch": ("Median lasting catch (fish a year)", ",.2~r"),
                "umsy": "Median Umsy (% of run)",
                "cannot_replace": ("Cannot replace itself (% of streams)", ".0%"),
            },
        )

    def hide_each_stream(self, models: Models, separate: sb.Fit) -> HiddenStreams:
        """Say how well hidden streams are predicted, and show the checks of every fit so far."""
        stocks = models.beverton_holt.stocks
        if self.parameters.quick:
            stocks = stocks[::6]
        hidden = analysis.hide_streams(models, stocks, self.parameters.seed)
        self.page.save("leave_one_stream_out", hidden.table)
        total = hidden.table.sum(numeric_only=True)
        self.say(f"""
            The interval for a year's smolts held in **{percent(hidden.coverage)}** of the {total["broods"]} hidden broods.
            The interval for capacity held the stream's own estimate in {total["capacity_held"]} of {len(stocks)} streams, and that for productivity in {total["productivity_held"]}.
            The first figure is the strict test: the others compare with estimates that were themselves pooled.
        """)
        self.page.show_fits(*models.fits, separate, only_checked=hidden.refits, same_unit=False)
        return hidden

    def regions(self, stream: NewStream) -> pd.DataFrame:
        """Show each region's capacity, in smolts and in adults."""
        regions = smolts_regions.regional_capacity(float(stream.draws["capacity"].mean()))
        adult_labels = {}
        for survival in self.parameters.survivals:
            column = f"adults_at_{survival:g}"
            regions[column] = regions["smolts"] * survival
            adult_labels[column] = (f"Adults at {exact_percent(survival)} survival", ",.2r")
        self.page.save("regional_capacity", regions)
        self.table(
            "Regional capacity, with every stream full of spawners",
            regions,
            km=("Length (km)", ",d"),
            orders="Stream orders",
            smolts=("Smolts", ",.2r"),
            **adult_labels,
        )
        return regions

    def hindcast(
        self, fit: sb.Fit, regions: pd.DataFrame, starts: Mapping[str, float], trials: int
    ) -> Hindcast:
        """Draw the regions' simulated spawners, and score them against the Thompson's counts."""
        hindcast = smolts_regions.hindcast(fit, regions, starts, trials, self.parameters.seed)
        scores = hindcast.scores
        self.page.save("hindcast", hindcast.spawners)
        self.page.save("hindcast_scores", scores)
        years = len(hindcast.counts)
        self.lines(
            "The 90% bands hold the Thompson's count (grey dots) in "
            f"{span(scores['held'], str)} of {years} years, depending on the "
            f"assumptions. Honest bands would hold about {0.9 * years:.0f}. The counts "
            "are the Interior Fraser report's, hatchery fish included.",
            hindcast.spawners,
            x="year",
            y="spawners",
            title="Simulated spawners, and the Thompson's counts",
            color="streams",
            points=hindcast.counts,
            choose=["area", "orders"],
            log="y",
            labels={"orders": "Stream orders", "spawners": "Spawners (fish)"},
        )
        self.table(
            "The hindcast against the Thompson's counts",
            scores,
            orders="Stream orders",
            held=("Years in the band", "d"),
            years=("Years", "d"),
            ratio=("Simulated over counted, typically", ".1f"),
        )
        return hindcast

    def most_moved(self, pooled: sb.Fit, separate: sb.Fit) -> None:
        """Solve exercise 3."""
        shrinkage = analysis.shrinkage(pooled, separate)
        self.say(
            f"{plain(shrinkage.idxmax())}, by a factor of {shrinkage.max():.1f}. Look at "
            "how few low escapements it has."
        )

    def answer(self, broods: pd.DataFrame, stream: NewStream, hidden: HiddenStreams) -> None:
        """Give the answer that heads the page, and end the chapter."""
        km = self.parameters.stream_km
        survival = self.parameters.marine_survival
        points = stream.at_chosen
        draws = {
            "Smolt capacity": km * stream.draws["capacity"],
            "Spawners for the largest catch": km * points["smsy"],
            "Lasting catch, fish a year": km * points["catch"],
            "Umsy": points["umsy"],
        }
        summary = sb.summarize(draws, by="quantity").set_index("quantity")
        self.page.save(
            "your_stream", summary.reset_index().assign(stream_km=km, marine_survival=survival)
        )

        capacity = summary.loc["Smolt capacity"]
        catch = summary.loc["Lasting catch, fish a year"]
        umsy = summary.loc["Umsy"]
        rate = interval(umsy, show=lambda value: percent(value, step=5))
        self.say(f"""
            **The answer, for a stream of {km:g} km at {exact_percent(survival)} marine survival, under a Beverton-Holt curve.** Full of spawners, it could produce about {interval(capacity)} smolts a year.

            Its largest lasting catch is about {interval(catch)} adults, at an exploitation rate of {rate}.
            The chance that it cannot replace itself at all is {chance(points["cannot_replace"].mean(), step=1)}.
        """)
        self._draw_lasting_catch(stream, hidden)
        self.page.finish(
            finding=_finding(broods, stream),
            rates=_rates(stream),
        )

    def _draw_lasting_catch(self, stream: NewStream, hidden: HiddenStreams) -> None:
        km = self.parameters.stream_km
        catch = km * stream.on_slider["catch"]
        self.lines(
            "The band is a 90% interval, and it is wide: streams differ. In a test on hidden "
            f"streams, such intervals for smolts held {percent(hidden.coverage)} of the time.",
            sb.summarize(catch.rename(marine_survival="survival")),
            x="survival",
            y="catch",
            title=f"The lasting catch from {km:g} km of an uncounted stream",
            marks={"Chosen": self.parameters.marine_survival},
        )


def exact_percent(fraction: float) -> str:
    """A percent that is not rounded: 0.025 is "2.5%"."""
    return f"{100 * fraction:g}%"


def _finding(broods: pd.DataFrame, stream: NewStream) -> str:
    """The chapter's two sentences on the book's front page."""
    lowest_survival = float(stream.at_compared["survival"].min())
    failing = stream.at_compared["cannot_replace"].sel(survival=lowest_survival).mean()
    return (
        f"A typical stream has room for about {about(stream.draws['capacity'].median())} smolts "
        f"per km, and was seen to make about {about(broods['recruits'].median())}. "
        f"At {exact_percent(lowest_survival)} marine survival, about {percent(failing, step=5)} "
        "of streams cannot replace themselves, even unfished."
    )


def _rates(stream: NewStream) -> pd.DataFrame:
    """Umsy at each survival, to set beside the other chapters'."""
    umsy = stream.at_compared["umsy"]
    by_label = {}
    for survival in umsy["survival"].to_numpy():
        by_label[f"Coho streams, {exact_percent(survival)} survival"] = umsy.sel(survival=survival)
    return sb.summarize(by_label, by="stock")
