"""What `assess` returns: each stock's findings, offered as tidy tables."""

import dataclasses
import functools
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from salmonbook._support import answer, kinds
from salmonbook._support.kinds import CV, Count, Rate, Spread, Trials, Years
from salmonbook.advice import (
    closed_loop,
    fit_tables,
    goal_record,
    methods,
    quantities,
    rapid,
    retrospective,
    sensitivity,
    wording,
)
from salmonbook.advice import trials as harvest
from salmonbook.advice.comparison import RIVAL_DRAWS
from salmonbook.advice.findings import Findings
from salmonbook.advice.settings import Settings
from salmonbook.advice.status import ZONES
from salmonbook.errors import InputError
from salmonbook.models import Fit, one_step_ahead, result, spec
from salmonbook.stocks import Check, checks, life_cycle
from salmonbook.stocks.reading import Source
from salmonbook.tables import one_stock
from salmonbook.tables.remarks import Remark

_STATUS_COLUMNS = [
    "stock",
    "spawners",
    "status",
    "probability",
    "bias_correction",
    "year",
    "origin",
    "years_counted",
    "years_estimated",
    "hatchery_share",
]


@dataclass(frozen=True, repr=False)
class Assessment:
    """Advice for each stock, as tidy tables. Print it, or end a notebook's cell with it, for the answer.

    Abundances are in the unit of the table, and rates are fractions.

    Attributes:
        remarks: How the file was read.
    """

    remarks: list[str]
    _findings: tuple[Findings, ...] = field(kw_only=True)
    _settings: Settings = field(kw_only=True)
    _source: Source = field(kw_only=True)
    _remarks: tuple[Remark, ...] = field(kw_only=True)

    def __repr__(self) -> str:
        return answer.as_text(wording.answers_or_overview(self._findings, self._settings))

    def _repr_markdown_(self) -> str:
        return answer.as_markdown(wording.answers_or_overview(self._findings, self._settings))

    @property
    def stocks(self) -> list[str]:
        """The stocks' names."""
        return [findings.stock for findings in self._findings]

    def select(
        self,
        stock: str,
        escapement_goal: float | None = None,
        escapement_goal_upper: float | None = None,
    ) -> "Assessment":
        """The part about one stock, with a goal of your own (spawners) to judge, if you give one.

        The name of a pink stock with two lines stands for the first, its odd years.
        """
        chosen = self._findings_named(stock)
        settings = self._settings
        if escapement_goal is not None or escapement_goal_upper is not None:
            settings = settings.with_goal(escapement_goal, escapement_goal_upper)
        return dataclasses.replace(self, _findings=(chosen,), _settings=settings)

    def _findings_named(self, stock: str) -> Findings:
        odd_line_suffix = life_cycle.line_name("", 1)
        by_name = {}
        for findings in self._findings:
            by_name[findings.stock.removesuffix(odd_line_suffix)] = findings
        for findings in self._findings:  # a stock's own name comes before a line's short one
            by_name[findings.stock] = findings
        # `one_stock` forgives case and punctuation, and answers a slip with the nearest name.
        match = one_stock(pd.DataFrame({"stock": list(by_name)}), stock)
        return by_name[match["stock"][0]]

    @property
    def _fitted(self) -> list[Findings]:
        """The stocks to which a curve was fitted."""
        return [findings for findings in self._findings if findings.fits]

    @property
    def _with_goal(self) -> list[Findings]:
        """Those of them whose curve supports a goal."""
        return [findings for findings in self._findings if findings.goal]

    @property
    def broods(self) -> pd.DataFrame:
        """The table as it was read, with each line of pink salmon as a stock."""
        return pd.concat([findings.record.rows for findings in self._findings], ignore_index=True)

    @property
    def remark_records(self) -> list[Remark]:
        """The `remarks` as records, each with its `kind`, `stock`, `years` and `text`."""
        return list(self._remarks)

    @property
    def check_records(self) -> list[Check]:
        """The `checks` as records, each with its `kind`, `verdict`, `stock`, `years` and `message`."""
        return [check for findings in self._findings for check in findings.checks]

    @property
    def fit(self) -> Fit:
        """The fit that the advice rests on."""
        fitted = self._fitted
        if not fitted:
            first = self._findings[0]
            why = "A percentile goal has no fit." if first.proxy else first.refusals[0].message
            raise InputError(f"{first.stock}: {why}")
        if len(fitted) > 1 and any(findings.state_space_fit for findings in fitted):
            raise InputError("Each state-space fit stands alone. Choose one stock first.")
        return result.join([findings.fit for findings in fitted])

    @property
    def rivals(self) -> list[Fit]:
        """The other models that were tried. All take counts as exact."""
        by_model: dict[str, list[Fit]] = {}
        for findings in self._findings:
            if findings.fits:
                for rival in findings.fits.rivals:
                    by_model.setdefault(rival.name, []).append(rival)
        return [result.join(each_stocks_fit) for each_stocks_fit in by_model.values()]

    @property
    def goals(self) -> pd.DataFrame:
        """A row for each stock, with its goal range and its medians, or the `reason` why it has none.

        `chance_at_ends` and `chance_at_middle` are those of a good yield. `umsy` is the harvest
        rate that gives the largest lasting catch in the long run, and `umsy_recent` that at the last
        generation's productivity. Where `productivity_fallen`, the second is the one advised.
        """
        rows = [
            {
                "stock": findings.stock,
                "model": findings.model,
                "broods": len(findings.fit.broods) if findings.fits else 0,
                "supports_goal": findings.range is not None,
                "goal_lower": findings.range.lower if findings.range else np.nan,
                "goal_upper": findings.range.upper if findings.range else np.nan,
                "chance_at_ends": findings.goal.at_ends if findings.goal else np.nan,
                "chance_at_middle": findings.goal.at_middle if findings.goal else np.nan,
                "smsy": findings.median("smsy"),
                "sgen": findings.median("sgen"),
                "umsy": findings.median("umsy"),
                "cautions": ", ".join(check.kind for check in findings.cautions),
                "reason": findings.reason,
                "umsy_recent": findings.recent_estimate("umsy").median,
                "productivity_fallen": findings.has_fallen,
            }
            for findings in self._findings
        ]
        return pd.DataFrame(rows)

    @property
    def estimates(self) -> pd.DataFrame:
        """As from `estimates`, with the goal, the status, and the verdict on a goal of your own.

        `goal_lower` and `goal_upper` are there where `supports_goal` is 1, and the status where
        `supports_status` is. `umsy_recent`, `smsy_recent` and `sgen_recent` are for the last
        generation's `productivity_recent`, and `below_sgen_recent` is the chance of being below that Sgen.
        """
        tables = []
        for findings in self._findings:
            if findings.fits:
                tables.append(findings.fits.estimates)
            tables.append(quantities.table(findings, self._settings))
        table = _stacked(tables, quantities.COLUMNS)
        # Every stock of a pooled fit brings the same rows about their family.
        return table.drop_duplicates(["stock", "quantity"], ignore_index=True)

    @property
    def checks(self) -> pd.DataFrame:
        """As from `check_fit`, worst first, with the checks of the data, the goal and the status."""
        return checks.as_table(self.check_records)

    @property
    def reference_points(self) -> pd.DataFrame:
        """The median and 90% interval of each, named in words, for the stocks that have a goal."""
        rows = []
        for findings in self._with_goal:
            for quantity, label in wording.REFERENCE_POINTS.items():
                estimate = findings.estimate(quantity)
                rows.append([findings.stock, label, estimate.p5, estimate.median, estimate.p95])
        table = pd.DataFrame(rows, columns=["stock", "quantity", "p5", "median", "p95"])
        # A curve that never falls has no Smax.
        return table[np.isfinite(table["median"].astype(float))]

    @property
    def methods(self) -> str:
        """A paragraph for each stock, with the model, priors, versions, seed and the input's checksum."""
        paragraphs = [
            methods.paragraph(findings, self._settings, self._source) for findings in self._findings
        ]
        return "\n\n".join(paragraphs)

    @property
    def status(self) -> pd.DataFrame:
        """The geometric mean of `spawners` in the generation to `year`, and the `probability` of each `status`.

        Both are empty unless most of that generation has a count or an index. `origin` says whether
        these are "all" spawners or the "natural" ones.
        """
        rows = []
        for findings in self._with_goal:
            status = findings.status
            for zone, zone_in_words in ZONES.items():
                row = {
                    "stock": findings.stock,
                    "spawners": np.median(status.level),
                    "status": zone_in_words,
                    "probability": status.zones[zone],
                    "bias_correction": self._settings.bias_correction,
                    "year": status.year,
                    "origin": status.spawners.origin.value,
                    "years_counted": len(status.years_counted),
                    "years_estimated": len(status.years_estimated),
                    "hatchery_share": status.hatchery_share,
                }
                rows.append(row)
        return pd.DataFrame(rows, columns=_STATUS_COLUMNS)

    @property
    def rapid_status(self) -> pd.DataFrame:
        """As from `rapid_status`, for each `stock`. The benchmarks are today's medians, where there is a goal.

        A generation's mean needs a count or an index in most of its years. `confidence` is at most
        moderate where one is missing or out of line, and low where a benchmark's interval reaches 0.
        """
        tables = [findings.status.rapid.assign(stock=findings.stock) for findings in self._findings]
        return _stacked(tables, ["stock", *rapid.COLUMNS])

    @property
    def reconstruction(self) -> pd.DataFrame:
        """As from `StateSpaceFit.reconstruction`, for the stocks that have such a fit."""
        fits = [findings.state_space_fit for findings in self._findings]
        tables = [fit.reconstruction() for fit in fits if fit]
        return _stacked(tables, ["stock", "quantity", "year", "p5", "median", "p95", "counted"])

    @property
    def profiles(self) -> pd.DataFrame:
        """For each `escapement_goal`, the three chances that `profiles` gives."""
        tables = []
        for findings in self._with_goal:
            table = quantities.goal_profiles(findings, self._settings)
            tables.append(table.assign(bias_correction=self._settings.bias_correction))
        outcomes = ["optimal_yield", "overfishing", "optimal_recruitment"]
        return _stacked(tables, ["stock", "escapement_goal", *outcomes, "bias_correction"])

    @property
    def comparison(self) -> pd.DataFrame:
        """Each model's `criteria`, how far its LOO score is `behind` the best, and its medians.

        It is `as_good` as the best within 4 points, or within the standard error of that gap.
        These all take counts as exact, so a state-space fit is not among them.
        """
        tables = []
        for findings in self._findings:
            if not findings.fits:
                continue
            criteria = pd.concat(fit.criteria(by_stock=True) for fit in findings.fits.compared)
            table = criteria.merge(findings.fits.comparison)
            if not findings.goal:  # no reference point is shown where the data support none
                table = table.assign(smsy=np.nan, umsy=np.nan)
            tables.append(table)
        scores = ["broods", "dic", "pd", "looic", "looic_se", "pareto_k"]
        verdicts = ["passed", "behind", "as_good"]
        return _stacked(tables, ["model", "stock", *scores, *verdicts, "smsy", "umsy"])

    @property
    def productivity(self) -> pd.DataFrame:
        """Recruits per spawner at low abundance in each `brood_year`, from the fit in which it drifts."""
        tables = [
            findings.recent.by_year.assign(stock=findings.stock)
            for findings in self._findings
            if findings.recent
        ]
        return _stacked(tables, ["stock", "brood_year", "p5", "median", "p95"])

    @functools.cached_property
    def sensitivity(self) -> pd.DataFrame:
        """The goal as advised, and with each `choice` changed by itself, for the stocks whose curve supports one.

        The choices are the "curve", the "residuals", the "priors", the "bias_correction", the first
        quarter of the broods ("early_years"), and "counting_error". Each `variant` is assessed afresh,
        when you first ask for this table. `smsy_change` is a fraction of the advised Smsy, and
        `optimal_yield` is the variant's chance of a good yield in the middle of the advised range.
        `reason` says why a variant was not `tried`, or why it gives no goal.
        """
        tables = [sensitivity.table(findings, self._settings) for findings in self._with_goal]
        return _stacked(tables, sensitivity.COLUMNS)

    @functools.cached_property
    def retrospective(self) -> pd.DataFrame:
        """The goal and the status today, and 1 to 10 `years_ago`; or 1 to 5, for a state-space fit.

        Each row is assessed afresh, with the last spawners and the last recruits each moved back,
        and with no pooling. `year` is that of its status, and `below_sgen` and `above_80_smsy` are chances.
        """
        tables = [retrospective.table(findings, self._settings) for findings in self._findings]
        return _stacked(tables, retrospective.COLUMNS)

    @property
    def goal_record(self) -> pd.DataFrame:
        """The `years` whose count of spawners was "below", "in" or "above" a goal of your own.

        A yield is a brood's recruits less its spawners (fish), as they were counted. If the goal is one
        number, its upper end is taken as twice that, and `upper_assumed` says so. A zero is no count.
        """
        tables = [goal_record.table(findings.record, self._settings) for findings in self._findings]
        return _stacked(tables, goal_record.COLUMNS)

    @property
    def count_states(self) -> pd.DataFrame:
        """The `state` of the spawners, catch, recruits and each index, in each `year`.

        It is "counted", "zero", "missing" or "not_returned"; or "estimated", for a missing number
        that a state-space fit fills in. One that follows from the table's other columns is "counted".
        """
        tables = [fit_tables.count_states(findings) for findings in self._findings]
        return _stacked(tables, fit_tables.COUNT_STATES)

    @property
    def at_a_glance(self) -> pd.DataFrame:
        """Each `year`'s "catch", "spawners", "harvest_rate" and "recruits" (by brood year), as `counted`.

        A state-space fit adds its `p5`, `median` and `p95`. The spawners have the `origin` of `status`.
        """
        tables = [fit_tables.at_a_glance(findings) for findings in self._findings]
        return _stacked(tables, fit_tables.AT_A_GLANCE)

    @property
    def age_fit(self) -> pd.DataFrame:
        """For a state-space fit, the `observed` share of each run at each `age`, and the true share's interval."""
        tables = [fit_tables.age_fit(findings) for findings in self._findings]
        return _stacked(tables, fit_tables.AGE_FIT)

    @property
    def index_fit(self) -> pd.DataFrame:
        """For a state-space fit, each `index` as `observed`, and the interval of q x spawners.

        standardized_residual = ln(observed / median) / sqrt(ln(1 + cv^2)).
        """
        tables = [fit_tables.index_fit(findings) for findings in self._findings]
        return _stacked(tables, fit_tables.INDEX_FIT)

    @property
    def prior_and_posterior(self) -> pd.DataFrame:
        """For a state-space fit, both `distribution`s of each `parameter` of the curve and its residuals."""
        seed = self._settings.seed
        tables = [fit_tables.prior_and_posterior(findings, seed) for findings in self._findings]
        return _stacked(tables, fit_tables.PRIOR_AND_POSTERIOR)

    def forecasts(self, last: int = 10) -> pd.DataFrame:
        """The scores of `one_step_ahead` on the `last` broods, for this curve with each kind of luck."""
        tables = []
        for findings in self._findings:
            if not findings.fits:
                continue
            broods = findings.fits.compared[0].broods
            for residuals in spec.RESIDUALS:
                options = self._settings.for_fit(residuals=residuals)
                tables.append(one_step_ahead(broods, last, draws=RIVAL_DRAWS, **options))
        return _stacked(tables, ["model", "stock", "brood_year", "log_score"])

    def harvest_trials(
        self, years: int = 40, trials: int = 1000, outcome_error: float = 0.15
    ) -> pd.DataFrame:
        """Simulate fixed escapements and fixed rates, with one posterior draw for each trial.

        For each `rule` and setting: the median over trials of the mean `catch` (fish a year); the
        `risk`, or share of years in which a generation's spawners are below today's median Sgen; and
        the share of years that are `closed`, with no catch. A pink line has no fish in every second
        year, which counts in its catch and closures, but not in its risk.

        The trials start after the last count of spawners that is above zero. So for a stock with no
        status, they know nothing of any fall since.

        `outcome_error` is the sd of the log of real over planned fishing mortality.
        """
        years = kinds.checked("years", Years, years)
        trials = kinds.checked("trials", Trials, trials)
        outcome_error = kinds.checked("outcome_error", Spread, outcome_error)
        tables = [
            harvest.run(
                findings.fit,
                findings.record,
                sgen=findings.median("sgen"),
                goals=findings.goals_to_try(self._settings.escapement_goal),
                years=years,
                trials=trials,
                outcome_error=outcome_error,
                seed=self._settings.seed,
            )
            for findings in self._with_goal
        ]
        return _stacked(tables, harvest.COLUMNS)

    def management_trials(
        self,
        years: int = 40,
        trials: int = 1000,
        outcome_error: float = 0.15,
        *,
        forecast_error: float | None = None,
        escapement_cv: float = 0.2,
        every: int = 5,
        decline: float = 0.4,
    ) -> pd.DataFrame:
        """Simulate Smsy as a goal, the goal range and Umsy as a rate, each with what managers really know.

        A goal of your own is the rule "your_goal". It is never reviewed, nor changed to suit a decline.

        The measures are those of `harvest_trials`. `risk` is against `sgen`, today's median Sgen, after a
        decline too. `lost` is the share of the catch that each `case` loses against the one that it is
        `compared_with`, from which it differs in one thing:

        - "run_known": the ideal. "forecast": managers act on a forecast that is made before the run.
        - "reviewed": they also set the goal again from exact counts. "miscounted": the future counts
          that those reviews use have error.
        - "decline_known": productivity falls, and the rule is at once made to suit; this is left out if the
          stock may then not replace itself. "decline_stale": today's rule stays.
        - "decline_reviewed": that stale goal is reviewed, from exact counts. "decline_miscounted": from
          future counts with error.

        Args:
            forecast_error: As in `Management`. The default is that of `forecast_run` on this stock's past
                years, or with under five of those an assumed 0.4. `error_source` says which: "past_runs",
                "past_broods" for a table with no ages, or "assumed". `error_tested` is true for the first.
            escapement_cv: The assumed CV of future counts.
            every: The years between reviews.
            decline: The assumed share by which productivity falls.
        """
        years = kinds.checked("years", Years, years)
        trials = kinds.checked("trials", Trials, trials)
        outcome_error = kinds.checked("outcome_error", Spread, outcome_error)
        forecast_error = kinds.checked("forecast_error", Spread | None, forecast_error)
        escapement_cv = kinds.checked("escapement_cv", CV, escapement_cv)
        every = kinds.checked("every", Count, every)
        decline = kinds.checked("decline", Rate, decline)
        tables = [
            closed_loop.run(
                findings,
                self._settings,
                years=years,
                trials=trials,
                outcome_error=outcome_error,
                forecast_error=forecast_error,
                escapement_cv=escapement_cv,
                every=every,
                decline=decline,
            )
            for findings in self._with_goal
        ]
        return _stacked(tables, closed_loop.COLUMNS)


# The two records behind the tables, for the reports. They are functions, and not methods, so that
# the records stay out of the public surface and are free to change.


def findings_of(assessment: Assessment) -> tuple[Findings, ...]:
    """All that was found for each of the assessment's stocks."""
    return assessment._findings


def settings_of(assessment: Assessment) -> Settings:
    """The options with which the assessment was made."""
    return assessment._settings


def _stacked(tables: Iterable[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    """The stocks' tables as one, which has these columns even if it has no rows."""
    with_rows = [table for table in tables if len(table) > 0]
    if not with_rows:
        return pd.DataFrame(columns=columns)
    return pd.concat(with_rows, ignore_index=True).reindex(columns=columns)
