"""An assessed stock's rules as they would really be run, and what each imperfection costs."""

import dataclasses
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import pandas as pd

from salmonbook._support import workers
from salmonbook.advice import trials as harvest_trials
from salmonbook.advice.findings import Findings
from salmonbook.advice.reference import reference_points
from salmonbook.advice.settings import Settings
from salmonbook.forecast import history, retrospective
from salmonbook.models.curves import FAILING
from salmonbook.simulation import (
    FixedEscapement,
    FixedRate,
    GoalRange,
    Management,
    Population,
    simulate,
)
from salmonbook.simulation.rules import Rule
from salmonbook.stocks.uses import Subject

COLUMNS = [
    "stock",
    "rule",
    "case",
    "catch",
    "risk",
    "closed",
    "compared_with",
    "lost",
    "forecast_error",
    "error_tested",
    "error_source",
    "sgen",
]
ASSUMED_ERROR = 0.4  # of a forecast, for a stock that is too short to test


class ErrorSource(StrEnum):
    """Where the size of the forecast's error comes from."""

    PAST_RUNS = "past_runs"
    PAST_BROODS = "past_broods"  # a table with no ages has no runs to test a forecast on
    ASSUMED = "assumed"


@dataclass(frozen=True)
class ForecastError:
    """The sd of log(run / forecast), and where it comes from."""

    sd: float
    source: ErrorSource


@dataclass(frozen=True)
class Case:
    """What is true in one set of trials, and what managers know.

    Attributes:
        compared_with: The case from which it differs in one thing, if there is one.
        forecast: Managers act on a forecast, and not on the true run.
        reviews: They set the goal again every few years.
        miscounts: The counts that those reviews use have error.
        decline: Productivity falls when the trials begin.
        rule_suits_decline: The rule is made for that lower productivity.
    """

    name: str
    compared_with: str = ""
    forecast: bool = False
    reviews: bool = False
    miscounts: bool = False
    decline: bool = False
    rule_suits_decline: bool = False

    def but(self, name: str, **change: bool) -> "Case":
        """A case to compare with this one."""
        return dataclasses.replace(self, name=name, compared_with=self.name, **change)


def _cases() -> list[Case]:
    run_known = Case("run_known")
    forecast = run_known.but("forecast", forecast=True)
    reviewed = forecast.but("reviewed", reviews=True)
    miscounted = reviewed.but("miscounted", miscounts=True)
    as_now = [run_known, forecast, reviewed, miscounted]

    known = Case("decline_known", forecast=True, decline=True, rule_suits_decline=True)
    stale = known.but("decline_stale", rule_suits_decline=False)
    stale_reviewed = stale.but("decline_reviewed", reviews=True)
    stale_miscounted = stale_reviewed.but("decline_miscounted", miscounts=True)
    after_decline = [known, stale, stale_reviewed, stale_miscounted]
    return as_now + after_decline


CASES = _cases()


@dataclass(frozen=True)
class _Pairing:
    """One rule in one case: a row of the table."""

    rule_name: str
    rule: Rule
    case: Case


def _forecast_error(findings: Findings, given: float | None) -> ForecastError:
    """The user's, or else that of forecasts of this stock's past years, if they can be made."""
    if given is not None:
        return ForecastError(given, ErrorSource.ASSUMED)
    past = retrospective.of(findings.stock, history.of(findings.record))
    if past is None or np.isnan(past.sd) or past.known.history.kind is Subject.ESCAPEMENTS:
        return ForecastError(ASSUMED_ERROR, ErrorSource.ASSUMED)
    if past.known.history.kind is Subject.BROODS:
        return ForecastError(past.sd, ErrorSource.PAST_BROODS)
    return ForecastError(past.sd, ErrorSource.PAST_RUNS)


def _rules(findings: Findings, settings: Settings, decline: float) -> dict[str, Rule]:
    """The rules that suit a productivity that is lower by `decline`: none, if the stock may then fail."""
    assert findings.goal
    points = reference_points(
        findings.fit,
        bias_correction=settings.bias_correction,
        productivity=findings.fit["productivity"] * (1 - decline),
    )
    if points["cannot_replace"].mean() > FAILING:
        return {}
    smsy = float(points["smsy"].median())
    scale = smsy / findings.median("smsy")
    return {
        "fixed_escapement": FixedEscapement(smsy),
        "goal_range": GoalRange(findings.goal.lower * scale, findings.goal.upper * scale),
        "fixed_rate": FixedRate(float(points["umsy"].median())),
    }


def _declined(fish: Population, first_year: int, years: int, decline: float) -> Population:
    """Productivity falls at once, for every brood from `first_year` on."""
    broods = np.arange(first_year - max(fish.ages), first_year + years)
    scale = np.where(broods >= first_year, 1 - decline, 1.0)
    return dataclasses.replace(fish, productivity_scale=pd.Series(scale, index=broods))


def _management(case: Case, everything: Management) -> Management:
    """The part of `everything` that this case has."""
    forecast_error = everything.forecast_error if case.forecast else 0
    if not case.reviews:
        return Management(forecast_error)
    escapement_cv = everything.escapement_cv if case.miscounts else 0
    return dataclasses.replace(
        everything, forecast_error=forecast_error, escapement_cv=escapement_cv
    )


def _lost(table: pd.DataFrame) -> pd.Series:
    """The share of its comparison's catch that each row loses."""
    catches = table[table["catch"] > 0].set_index(["rule", "case"])["catch"]
    comparisons = pd.MultiIndex.from_frame(table[["rule", "compared_with"]])
    comparisons_catch = catches.reindex(comparisons).to_numpy()
    return 1 - table["catch"] / comparisons_catch


def run(
    findings: Findings,
    settings: Settings,
    *,
    years: int,
    trials: int,
    outcome_error: float,
    forecast_error: float | None,
    escapement_cv: float,
    every: int,
    decline: float,
) -> pd.DataFrame:
    """The table of `Assessment.management_trials`, for one stock. All cases meet the same luck."""
    error = _forecast_error(findings, forecast_error)
    everything = Management(
        forecast_error=error.sd,
        escapement_cv=escapement_cv,
        every=every,
        record=findings.fit.broods[["stock", "brood_year", "spawners", "recruits"]],
    )
    life_cycle = findings.record.life_cycle
    fish = harvest_trials.population(findings.fit, findings.record, trials)
    fish = dataclasses.replace(fish, brood_step=life_cycle.step)
    first_year = harvest_trials.last_year_known(findings.fit, findings.record) + 1
    declined_fish = _declined(fish, first_year, years, decline)
    todays_rules = _rules(findings, settings, decline=0)
    rules_for_decline = _rules(findings, settings, decline)
    sgen = findings.median("sgen")
    metrics = harvest_trials.metrics(life_cycle, sgen)

    pairings = []
    for case in CASES:
        rules = rules_for_decline if case.rule_suits_decline else todays_rules
        if settings.escapement_goal and not (case.reviews or case.rule_suits_decline):
            rules = rules | {"your_goal": FixedEscapement(settings.escapement_goal)}
        for name, rule in rules.items():
            if case.reviews and isinstance(rule, FixedRate):
                continue  # it has no goal to review
            pairings.append(_Pairing(name, rule, case))

    def row_of(pairing: _Pairing) -> dict[str, object]:
        case = pairing.case
        result = simulate(
            declined_fish if case.decline else fish,
            pairing.rule,
            years,
            metrics=metrics,
            management=_management(case, everything),
            outcome_error=outcome_error,
            error_on="mortality",
            seed=settings.seed,
        )
        labels = {"rule": pairing.rule_name, "case": case.name, "compared_with": case.compared_with}
        return labels | {metric: result[metric].item() for metric in metrics}

    # Each simulation is one block, so only side by side do they use more than one core.
    table = pd.DataFrame(list(workers.each(row_of, pairings, "trying the rules")))
    return table.assign(
        stock=findings.stock,
        lost=_lost(table),
        forecast_error=error.sd,
        error_tested=error.source is ErrorSource.PAST_RUNS,
        error_source=error.source.value,
        sgen=sgen,
    )[COLUMNS]
