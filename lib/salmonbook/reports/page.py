"""A chapter's page: showing results, saving them, and comparing them with the report."""

import os
import sys
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any, Protocol, SupportsFloat, TextIO

import numpy as np
import pandas as pd
import xarray as xr
from IPython.display import HTML, Markdown, display

from salmonbook import charts
from salmonbook._support import folders, prose
from salmonbook._support.kinds import Parameter
from salmonbook._support.prose import listed, percent, plain
from salmonbook._support.refusals import no_such
from salmonbook.advice.checks import flagged
from salmonbook.advice.reference import estimates
from salmonbook.charts import theme
from salmonbook.errors import InputError
from salmonbook.forecast import RunForecast
from salmonbook.models import Fit, FitWarning, diagnostics
from salmonbook.publish import claims, parameters
from salmonbook.publish.records import PageSummary
from salmonbook.reports import Result, first_figures, fit_verdict, forecast, management
from salmonbook.reports.scorecard import Scorecard
from salmonbook.tables import CHECKSUMS, edited, write_csv

_READING = ("columns", "ignore", "sheet", "decimal", "encoding")
_NOT_SCIENCE = ("seed", "quick")  # parameters that leave a result comparable with the report's
_MOST_REMARKS = 300
_MOST_FITS = 30  # in the table of diagnostics


class _WordsItself(Protocol):
    def _repr_markdown_(self) -> str: ...


class Page(Scorecard):
    """One chapter's page. Make it after the parameters cell: `page = Page(name, globals())`.

    Attributes:
        as_published: Whether the data and parameters are the book's own, so that results can be
            compared with the report's.
        parameters: The chapter's parameters, once checked.
        reading: The chapter's options for a user's file: `read_broods(data, **page.reading)`.
        results: The folder for the chapter's tables.
    """

    def __init__(self, chapter: str, namespace: Mapping[str, object]) -> None:
        super().__init__(chapter)
        # A user's copy says which values are allowed, and the original which were published.
        published = _declared(folders.bundled(), chapter)
        declared = published | _declared(folders.book(), chapter)
        values = {}
        for name, parameter in declared.items():
            if name in namespace:
                values[name] = parameter.check(namespace[name])
        _refuse_reading_without_file(declared, values)
        self.parameters = SimpleNamespace(**values)
        self._changed = _changed_parameters(published, values)

        self._remarks: list[str] = []
        self.reading: dict[str, Any] = {name: namespace.get(name) for name in _READING}
        self.reading["remarks"] = self._remarks
        self.results = Path(os.environ.get("SALMONBOOK_RESULTS") or Path("results") / chapter)

        notebooks = str(folders.book() / "notebooks")
        if notebooks not in sys.path:
            sys.path.append(notebooks)  # so that a downloaded notebook finds its study too

        # A failed fit is announced on the page, where a reader will see it, and not on stderr.
        self._failed: list[FitWarning] = []
        self._usual_show_warning = warnings.showwarning
        warnings.showwarning = self._show_warning
        warnings.simplefilter("always", FitWarning)

    def _show_warning(
        self,
        message: Warning | str,
        category: type[Warning],
        filename: str,
        lineno: int,
        file: TextIO | None = None,
        line: str | None = None,
    ) -> None:
        if isinstance(message, FitWarning):
            self._failed.append(message)
            self.say(f"**Warning.** {plain(message)}")
        else:
            self._usual_show_warning(message, category, filename, lineno, file, line)

    @property
    def as_published(self) -> bool:
        return not self._changed and not edited()

    @staticmethod
    def changed(defaults: pd.Series, changes: Mapping[str, object] | None, name: str) -> pd.Series:
        """Values by stock or group, with a user's `changes` from the parameter `name` put in."""
        values = defaults.astype(object)
        for key, value in (changes or {}).items():
            if key not in values.index:
                raise no_such(f"entry of {name}", key, values.index)
            values[key] = value
        if values.isna().any():
            key = values.isna().idxmax()
            raise InputError(f'{key} has no default for {name}. Give -p {name} "{key}=VALUE".')
        return values.infer_objects()

    def say(self, text: str) -> None:
        """Show computed prose, as Markdown. Pass any text from a user through `plain` first."""
        lines = [line.strip() for line in text.strip().split("\n")]
        display(Markdown("\n".join(lines)))

    def show(self, result: _WordsItself) -> None:
        """Show a result that words itself, such as an `Assessment`."""
        display(Markdown(result._repr_markdown_()))

    def show_answer(self, result: Result) -> None:
        """Show a long answer's headline, then its first chart, and then the rest of it."""
        headline, _, rest = result._repr_markdown_().partition("\n")
        display(Markdown(headline))
        self.figures(first_figures(result))
        display(Markdown(rest))

    def figure(self, chart: charts.Chart, caption: str) -> None:
        """Show a chart, with a caption that says what to see in it."""
        spec = theme.specification(chart, caption)
        display({theme.MIME: spec, "text/plain": spec["description"]}, raw=True)
        display(Markdown(f"*{plain(caption)}*"), metadata={"caption": True})

    def figures(self, figures: Iterable[tuple[charts.Chart, str]]) -> None:
        """Show each (chart, caption), as `figures` gives them."""
        for chart, caption in figures:
            self.figure(chart, caption)

    def table(
        self,
        table: pd.DataFrame,
        caption: str,
        labels: theme.Labels = None,
        fold: bool = False,
    ) -> None:
        """Show a table, if it has rows. `labels` maps a column to its heading, or to (heading, format)."""
        if table.empty:
            return
        html = theme.html_table(table, caption, labels)
        if fold:
            html = prose.folded(caption, html)
        display(HTML(html))

    def show_remarks(self) -> None:
        """Show how the user's files were understood, and which rows were left out."""
        if not self._remarks:
            return
        shown = self._remarks[:_MOST_REMARKS]
        items = "".join(f"<li>{prose.escaped(remark)}</li>" for remark in shown)
        title = f"How the table was read: {len(self._remarks)} remarks"
        display(HTML(prose.folded(title, f"<ul>{items}</ul>")))
        self.save("remarks", pd.DataFrame({"remark": self._remarks}))

    def save(self, name: str, table: pd.DataFrame | xr.Dataset | xr.DataArray) -> None:
        """Write a result table, which the page will link to. An array gets a column for each dimension."""
        self.results.mkdir(parents=True, exist_ok=True)
        write_csv(theme.tidy(table), self.results / f"{name}.csv")

    def headlines(self, values: Mapping[str, SupportsFloat]) -> None:
        """Save the numbers that the chapter's answer rests on, by name, as `headlines.csv`.

        A served page shows them while the chapter is still running, so give them early. It matches
        them with the last run's by name, so keep a parameter's value out of a name.
        """
        numbers = [float(value) for value in values.values()]
        self.save("headlines", pd.DataFrame({"quantity": list(values), "value": numbers}))

    def show_model(self, fit: Fit, labels: theme.Labels = None) -> None:
        """Show a model's structure, and a posterior predictive check of it."""
        self.table(fit.structure(), "The structure of the PyMC model")
        broods = fit.predictive_check()
        chart = charts.lines(
            broods[["stock", "brood_year", "p5", "median", "p95"]],
            "brood_year",
            "recruits",
            "Could the model have made these data?",
            points=broods[["stock", "brood_year", "recruits"]],
            choose=["stock"] if len(fit.stocks) > 1 else [],
            labels=labels,
        )
        in_band = broods["held"]
        self.figure(
            chart,
            "The band holds 90% of the broods that the fitted model simulates, and "
            f"{in_band.sum()} of the {len(broods):,} real broods ({percent(in_band.mean())}), "
            "which are the grey dots.",
        )

    def show_fits(
        self,
        *fits: Fit,
        only_checked: tuple[Fit, ...] = (),
        bias_correction: bool = False,
        same_unit: bool = True,
        checks: pd.DataFrame | None = None,
    ) -> None:
        """Save `estimates.csv` and `diagnostics.csv`, and show the diagnostics.

        The fits in `only_checked` add their diagnostics, but no estimates. `checks`, from
        `check_fit` on the first fit, add its rows `supports_goal`. The rest is as in `estimates`.
        """
        estimated = estimates(*fits, bias_correction=bias_correction, same_unit=same_unit)
        if checks is not None:
            estimated = flagged(estimated, checks, fits[0].name)
        self.save("estimates", estimated)
        table = pd.concat([fit.diagnostics for fit in (*fits, *only_checked)], ignore_index=True)
        self.save("diagnostics", table)
        self._show_diagnostics(table)

    def _show_diagnostics(self, table: pd.DataFrame) -> None:
        self.say(fit_verdict.of(table))
        passed = diagnostics.passes(table)
        if not passed.all():
            self.table(table[~passed], "The fits that failed")
        marked = table.assign(checks=np.where(passed, "passed", "FAILED"))
        weakest_first = marked.sort_values(["checks", "ess_bulk"])
        title = "Diagnostics"
        if len(table) > _MOST_FITS:
            title += f" of the {_MOST_FITS} weakest fits"
        self.table(weakest_first.head(_MOST_FITS), title, fold=True)

    def show_management(self, trials: pd.DataFrame, fold: bool = False) -> None:
        """Show the table from `Assessment.management_trials`."""
        self.table(management.table(trials), management.TITLE, management.LABELS, fold)

    def show_skill(self, one: RunForecast) -> None:
        """Show how each method has done, for one stock's forecast."""
        self.table(*forecast.skill(one))

    def set_aside(self, *fits: Fit) -> None:
        """Declare that no conclusion uses these fits' failed parts.

        Their warnings and diagnostics stay on the page, but no longer head it.
        """
        for fit in fits:
            self._failed = [warning for warning in self._failed if not warning.is_about(fit)]

    def show_scorecard(self) -> None:
        """Show the claims, the main ones first; or say that the comparison does not apply."""
        if not self.as_published:
            changed = [*self._changed, *edited()]
            self._claims = []
            self.cannot_check(
                "Every claim of the report", f"This build changed {', '.join(changed)}."
            )
            self.say(
                f"This build changed {listed(changed)}, so the comparison with the report does not apply."
            )
            return
        tally = claims.tally(self._claims)
        self.say(f"""
            Of {len(self._claims)} claims, {tally.agree} agree, {tally.differ} differ and
            {tally.not_checkable} cannot be checked. The differences have {tally.causes} causes, of which
            this build shows {tally.causes_shown or "none"}. The rest are suspected.
        """)
        if tally.unexpected:
            self.say(f"**We did not expect {tally.unexpected} of the differences.**")
        for table in claims.tables(self._claims):
            display(HTML(table))

    def finish(
        self,
        finding: str = "",
        headlines: Mapping[str, SupportsFloat] | None = None,
        rates: pd.DataFrame | None = None,
    ) -> None:
        """End the chapter, leaving what the book's summary pages need.

        Args:
            finding: One or two sentences of Markdown, for the front page.
            headlines: As for `headlines`, if they were not given earlier.
            rates: Sustainable exploitation rates to set beside other chapters': `stock`, `p5`,
                `median` and `p95`.
        """
        if headlines:
            self.headlines(headlines)
        rows_of_rates = []
        if rates is not None:
            rows_of_rates = rates[["stock", "p5", "median", "p95"]].to_dict("records")
        summary = PageSummary(
            finding=" ".join(finding.split()),
            failed=[str(warning) for warning in self._failed],
            rates=rows_of_rates,
            claims=self._claims,
            inputs=CHECKSUMS,
        )
        self.results.mkdir(parents=True, exist_ok=True)
        summary.write(self.results)
        warnings.showwarning = self._usual_show_warning


def _declared(book: Path, chapter: str) -> dict[str, Parameter]:
    """The chapter's parameters in this copy of the book, if that has the chapter."""
    path = book / "notebooks" / f"{chapter}.py"
    return parameters.declared(path) if path.is_file() else {}


def _changed_parameters(
    published: Mapping[str, Parameter], values: Mapping[str, object]
) -> list[str]:
    """The parameters whose values make this another analysis than the report's."""
    changed = []
    for name, parameter in published.items():
        if name in values and values[name] != parameter.default and name not in _NOT_SCIENCE:
            changed.append(name)
    return changed


def _refuse_reading_without_file(
    declared: Mapping[str, Parameter], values: Mapping[str, object]
) -> None:
    files = [values.get(name) for name, parameter in declared.items() if parameter.is_file]
    options = [name for name in _READING if values.get(name)]
    if options and files and not any(files):
        raise InputError(
            f"{options[0]} says how to read a file, but none is given. Add -p data FILE."
        )
