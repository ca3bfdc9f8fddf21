"""Fraser sockeye: the chapter's answer, and the solutions of its exercises."""

from dataclasses import dataclass, replace

import pandas as pd
import xarray as xr

import salmonbook as sb
from salmonbook.page import about, percent, plain
from studies import beside, span, tidy
from studies.sockeye_charts import GROUP_SCORES, SimulationPage
from studies.sockeye_curves import Curves
from studies.sockeye_stocks import Stocks
from studies.sockeye_sweeps import RuleSweep, as_rows, peak_rates
from studies.sockeye_world import FULL_AND_HALF, Rule, World


@dataclass(frozen=True)
class Outcome:
    """How one rule does over the whole fishery.

    Attributes:
        scores: From `World.project`, at the chosen productivity.
        catch: The sum of the groups' median catches, in fish a year.
        risk: The mean of the stocks' risks.
        risk_if_halved: The same, at half of the chosen productivity.
    """

    scores: xr.Dataset
    catch: float
    risk: float
    risk_if_halved: float


@dataclass(frozen=True)
class ChosenRules:
    """How the reader's fixed rate and TAM rule do."""

    fixed: Outcome
    tam: Outcome


def judge(world: World, rule: Rule) -> Outcome:
    """Try a rule at the chosen productivity, and at half of it."""
    worlds = replace(world, productivity_scale=world.productivity_scale * FULL_AND_HALF)
    scores = worlds.project(rule)
    chosen = scores.sel(productivity_scale=1, drop=True)
    halved = scores.sel(productivity_scale=0.5, drop=True)
    return Outcome(
        scores=chosen,
        catch=float(chosen["median_catch"].sum("group")),
        risk=float(chosen["risk"].mean("stock")),
        risk_if_halved=float(halved["risk"].mean("stock")),
    )


class Answers(SimulationPage):
    """The answer that heads the chapter, and the solutions that end it."""

    def chosen_rules(self, world: World, fixed_rates: RuleSweep) -> ChosenRules:
        """Judge the two chosen rules, and save the numbers that the answer rests on."""
        fixed = judge(world, sb.FixedRate(self.parameters.exploitation_rate))
        tam = judge(world, self.chosen_tam(world.stocks))
        peaks = peak_rates(fixed_rates.scores)
        self.page.headlines(
            {
                "Catch at the fixed rate (fish)": fixed.catch,
                "Risk at the fixed rate": fixed.risk,
                "Catch under the TAM rule (fish)": tam.catch,
                "Risk under the TAM rule": tam.risk,
                "Rate of the largest catch, in the group where it is lowest": peaks.min(),
                "Rate of the largest catch, in the group where it is highest": peaks.max(),
            }
        )
        return ChosenRules(fixed=fixed, tam=tam)

    def answer(
        self,
        world: World,
        curves: Curves,
        fixed_rates: RuleSweep,
        chosen: ChosenRules,
        by_limit: xr.Dataset,
    ) -> None:
        """Say how the chosen rules do, and finish the chapter. `by_limit` is from `choose`."""
        stocks = world.stocks
        rate = self.parameters.exploitation_rate
        outcomes = {
            f"A fixed rate of {percent(rate)}": chosen.fixed,
            f"A TAM rule capped at {percent(self.parameters.cap)}": chosen.tam,
        }
        scores = {rule: outcome.scores[GROUP_SCORES] for rule, outcome in outcomes.items()}
        self.page.save("chosen_rules", beside("rule", scores))

        finding = _price_of_the_peak(fixed_rates, self.parameters.model)
        verdicts = "\n".join(_verdict(rule, outcome) for rule, outcome in outcomes.items())
        caveats = "The TAM rule's settings are our assumptions."
        if stocks.lacks_chilko:
            caveats += " Chilko, the largest Summer stock, is missing from the data."
        self.say(f"""
            **The largest catch has a price, and the weakest stocks pay it.** {finding}
            A total allowable mortality (TAM) rule eases off when runs are small or the river is deadly.

            {verdicts}

            {caveats}
        """)
        self._catch_against_risk(by_limit, stocks)

        # A recruit does not replace an effective female, so such curves have no Umsy.
        has_umsy = world.spawner_measure == "spawners"
        self.page.finish(finding, rates=_extreme_umsy(curves) if has_umsy else None)

    def _catch_against_risk(self, by_limit: xr.Dataset, stocks: Stocks) -> None:
        best_fixed, best_tam = by_limit["median_catch"].max("limit").sum("group")
        self.lines(
            "Each line runs from a limit of 5% to one of 90%. The groups' best catches add up to "
            f"{about(best_fixed)} under fixed rates, and {about(best_tam)} under the TAM rule.",
            as_rows(by_limit[["weakest", "median_catch"]], stocks),
            x="weakest",
            y="median_catch",
            title="Catch against risk, as fishing gets harder",
            color="rule",
            facet="group",
            dots=True,
            order="limit",
        )

    def most_at_risk(self, caps: RuleSweep) -> None:
        """Name the stock at most risk under the highest cap."""
        risk = caps.scores["risk"].isel(cap=-1).to_series()
        self.say(
            f"{plain(risk.idxmax())}: it is below its benchmark in {percent(risk.max(), 5)} of "
            "years."
        )

    def highest_safe_rates(self, stocks: Stocks, fixed_rates: RuleSweep) -> None:
        """Give each group's highest rate at which no stock's risk is over a half."""
        scores = fixed_rates.scores
        safe_rates = sb.highest_rate(1 - scores["weakest"], probability=0.5)
        answers = []
        for group, rate in safe_rates.to_series().items():
            in_words = percent(rate) if rate > 0 else "none"
            answers.append(f"{plain(stocks.title_of(group))}: {in_words}")
        self.say("; ".join(answers) + ".")

    def worse_losses(self, world: World) -> None:
        """Show what each rule gives up when losses come from the worse half of the record."""
        observed = replace(world, en_route_loss="observed")
        worse = replace(world, en_route_loss="worse_half")
        rules = {
            "Fixed rate": sb.FixedRate(self.parameters.exploitation_rate),
            "TAM rule": self.chosen_tam(world.stocks),
        }
        by_rule = {}
        for name, rule in rules.items():
            by_loss = {"observed": observed.project(rule), "worse half": worse.project(rule)}
            by_rule[name] = beside("loss", by_loss)
        scores = beside("rule", by_rule)
        totals = xr.Dataset(
            {"catch": scores["median_catch"].sum("group"), "risk": scores["risk"].mean("stock")}
        )
        self.table("The groups' summed median catch, and the average risk", tidy(totals))

    def try_rule(self, world: World, rule: Rule) -> None:
        """Show the scores of the reader's own rule."""
        self.table_by_group("Closing in years of high loss", world.project(rule), world.stocks)


def _price_of_the_peak(fixed_rates: RuleSweep, model: str) -> str:
    """Where each group's catch peaks, and its weakest stock's risk there."""
    peaks = peak_rates(fixed_rates.scores)
    risk_at_peak = fixed_rates.scores["weakest"].sel(exploitation_rate=peaks)
    risks = span(risk_at_peak, lambda share: percent(share, 5))
    return (
        f"Under the {model.capitalize()} model, median catch peaks at fixed rates of "
        f"{span(peaks, percent)}, depending on the group. There, a group's weakest stock is below "
        f"its benchmark in {risks} of years."
    )


def _verdict(rule: str, outcome: Outcome) -> str:
    return (
        f"- **{rule}** leaves the average stock below its benchmark in "
        f"**{percent(outcome.risk, 5)}** of years, or {percent(outcome.risk_if_halved, 5)} if "
        "productivity halves. The groups' median catches add up to about "
        f"**{about(outcome.catch)}** fish a year."
    )


def _extreme_umsy(curves: Curves) -> pd.DataFrame:
    """The stocks with the lowest and the highest Umsy, to set beside other chapters' stocks."""
    umsy = sb.summarize(sb.reference_points(curves.larkin)["umsy"])
    extremes = umsy.sort_values("median").iloc[[0, -1]]
    return extremes.assign(stock=extremes["stock"] + " sockeye")
