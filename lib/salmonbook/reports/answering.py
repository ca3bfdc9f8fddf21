"""A server's worker. It answers a dropped file with the library's own functions, and then writes the report."""

import inspect
import json
import os
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from salmonbook._support import disk, kinds, processes, progress
from salmonbook._support.answer import CAUTIONS, Answer, Overview
from salmonbook.advice import Assessment, assess
from salmonbook.advice import wording as advice_wording
from salmonbook.advice.assessment import findings_of, settings_of
from salmonbook.advice.mixed_stock import MixedStockAssessment, assess_mixed_stock
from salmonbook.advice.mixed_stock import result as fishery_result
from salmonbook.advice.mixed_stock import wording as fishery_wording
from salmonbook.charts import theme
from salmonbook.errors import InputError
from salmonbook.forecast import RunForecast, forecast_run
from salmonbook.forecast import run as forecast_result
from salmonbook.inseason.daily import forecast_in_season
from salmonbook.inseason.daily import result as in_season_result
from salmonbook.models import FitWarning
from salmonbook.publish.live import replies
from salmonbook.publish.live.replies import Reply, Request, Table, Task
from salmonbook.reports import Result, first_figures, offers, write_report
from salmonbook.tables import NeedsAges, load

_FUNCTIONS: dict[str, Callable[..., Result]] = {
    offers.GOAL["name"]: assess,
    offers.FORECAST["name"]: forecast_run,
    offers.FISHERY["name"]: assess_mixed_stock,
    offers.IN_SEASON["name"]: forecast_in_season,
}
_READING = {
    "columns": dict[str, str],
    "ignore": list[str],
    "ages": dict[int, kinds.Rate],
    "sheet": str,
    "decimal": str,
    "encoding": str,
    "date_order": str,
}
_NEVER_FROM_A_FORM = ("table", "client", "reading")
_NO_AGES = (
    "These runs have no ages, which are needed to turn them into recruits. Enter the usual share at each "
    "age, such as 4=0.6,5=0.4, and press Run."
)


def reply_to(request: Request) -> tuple[Reply, Result | None]:
    """What to show, and the result behind it if there is one."""
    path = Path(request["path"])
    given = {name: value for name, value in request["values"].items() if value not in (None, "")}
    reading: dict[str, Any] = {}
    try:
        for name in _READING.keys() & given.keys():
            reading[name] = kinds.checked(name, _READING[name], given[name])
        offer = offers.of(path, reading)
    except InputError as error:
        question = replies.question(error, path, reading.get("sheet"), reading.get("encoding"))
        return Reply(question=question), None

    wanted = [task for task in offer.tasks if task["name"] == request["task"]]
    task = (wanted or offer.tasks)[0]
    reply = Reply(preview=offer.preview, tasks=offer.tasks, task=task, stocks=offer.stocks)
    is_chosen = given.get("stock") or (task["has_overview"] and given.get("overview"))
    if task["by_stock"] and len(offer.stocks) > 1 and not is_chosen:
        return reply, None

    if task["chapter"] != request["chapter"]:  # which means other things by its options
        given = {"stock": given["stock"]} if "stock" in given else {}
    progress.report("Working out the answer")
    try:
        result = _result(task, path, given, reading)
    except NeedsAges:
        return {**reply, "refusal": _NO_AGES, "needs": "ages"}, None
    except InputError as error:
        return {**reply, "refusal": str(error)}, None
    reply["unused"] = sorted(given.keys() - _keywords(task) - _READING.keys())
    return {**reply, "answer": _as_shown(result, f"{path.stem}-{task['name']}.html")}, result


def _keywords(task: Task) -> set[str]:
    return inspect.signature(_FUNCTIONS[task["name"]]).parameters.keys() - _NEVER_FROM_A_FORM


def _result(
    task: Task, path: Path, given: Mapping[str, object], reading: Mapping[str, Any]
) -> Result:
    """Call the task's function, with those of the form's entries that it takes."""
    function = _FUNCTIONS[task["name"]]
    options = {name: given[name] for name in _keywords(task) & given.keys()}
    if not task["by_stock"]:
        options.pop("stock", None)
    unused = "ages" if task == offers.IN_SEASON else "date_order"
    return function(path, **options, **{name: reading[name] for name in reading.keys() - {unused}})


def _in_words(result: Result) -> Answer | Overview:
    """As the result's report opens."""
    if isinstance(result, Assessment):
        stocks = findings_of(result)
        if len(stocks) > 1:
            return advice_wording.overview(stocks, settings_of(result))
        return advice_wording.answer(stocks[0], settings_of(result))
    if isinstance(result, MixedStockAssessment):
        return fishery_wording.answer(fishery_result.findings_of(result))
    if isinstance(result, RunForecast):
        first, *others = forecast_result.answers(result).values()
        return forecast_result.overview(result) if others else first
    return next(iter(in_season_result.answers(result).values()))


def _as_shown(result: Result, report_name: str) -> replies.Answer:
    charts = [theme.specification(*figure) for figure in first_figures(result)]
    said = _in_words(result)
    overview = None
    if isinstance(said, Overview):
        overview = Table(caption="All the stocks", header=said.header, rows=said.rows)
        said = Answer(said.sentence, {})
    return replies.Answer(
        headline=said.headline,
        lists=list(said.lists.items()),
        cautions=said.lists.get(CAUTIONS, []),
        overview=overview,
        chart=charts[0] if charts else None,
        report_name=report_name,
    )


def _attend(folder: Path, request: Request) -> None:
    """The reply, then the report, and last a word on any fault."""
    fault = None
    try:
        reply, result = reply_to(request)
        _leave(folder / replies.REPLY_FILE, reply)
        if result:
            write_report(result, folder / replies.REPORT_FILE)
    except InputError as error:
        fault = str(error)
    except OSError as error:
        fault = disk.explain(error)
    except Exception as error:  # the next request must still be answered
        fault = f"{type(error).__name__}: {error}"
    _leave(folder / replies.END_FILE, fault)


def _leave(path: Path, content: object) -> None:
    with disk.replacing(path, precious=False) as draft:
        draft.write_text(json.dumps(content), encoding="utf-8")


def _warm_up(folder: Path) -> None:
    """Answer a bundled table, with an empty cache so that the fits' own code is loaded too."""
    usual = dict(os.environ)
    os.environ["SALMONBOOK_CACHE"] = str(folder / "cache")
    path = folder / "hoh.csv"
    load("hoh/spawner_recruit").to_csv(path, index=False)
    reply_to(Request(path=str(path), chapter="", task=None, values={}))
    os.environ.clear()
    os.environ.update(usual)


def main(folder: Path) -> None:
    warnings.simplefilter("ignore", FitWarning)  # an answer names each failed fit
    if not processes.has_job(folder):
        _warm_up(folder)
    os.environ["SALMONBOOK_PROGRESS"] = str(folder / replies.PROGRESS_FILE)
    while True:
        _attend(folder, json.loads(processes.job(folder)))


if __name__ == "__main__":
    main(processes.as_child())
