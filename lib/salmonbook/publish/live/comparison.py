"""A run's headline numbers, beside those of the run before it where the two are of the same river."""

import csv
from pathlib import Path
from typing import NamedTuple, TypedDict

from salmonbook._support import disk
from salmonbook.publish.chapters import Chapter, Values
from salmonbook.publish.live import forms
from salmonbook.publish.parameters import as_typed
from salmonbook.publish.records import RunRecord

HEADLINES_FILE = "headlines.csv"  # among a run's results
_NAMES_THE_RIVER = ("stock", "sheet")  # beside any file


class Headline(NamedTuple):
    """One of the numbers that a chapter's answer rests on, before a run and after it."""

    name: str
    before: float | None
    after: float | None


class Comparison(TypedDict):
    """It goes to the panel as JSON."""

    headlines: list[Headline]
    is_like_with_like: bool  # if not, no headline has a `before`
    changes: list[str]


def compare(
    chapter: Chapter, earlier: RunRecord | None, values: Values, results: Path
) -> Comparison:
    """`values` are those of the new run that differ from their defaults, and `results` is its folder of tables."""
    after = _headlines(results)
    changed = {}
    if earlier:
        for name, parameter in chapter.declared.items():
            old = earlier.parameters.get(name, parameter.default)
            new = values.get(name, parameter.default)
            if as_typed(old) != as_typed(new):  # a record's pairs have text for keys
                changed[name] = (old, new)
    is_same_river = not any(
        chapter.declared[name].is_file or name in _NAMES_THE_RIVER for name in changed
    )
    if earlier is None or not is_same_river:
        rows = [Headline(name, None, value) for name, value in after.items()]
        return Comparison(headlines=rows, is_like_with_like=False, changes=[])

    before = _headlines(earlier.folder / "results")
    changes = []
    for name, (old, new) in changed.items():
        changes.append(f"{forms.label(name)}, from {forms.in_words(old)} to {forms.in_words(new)}")
    rows = [Headline(name, before.get(name), after.get(name)) for name in after | before]
    return Comparison(headlines=rows, is_like_with_like=True, changes=changes)


def _headlines(results: Path) -> dict[str, float]:
    """JSON can hold only the finite ones."""
    try:
        text = disk.patiently((results / HEADLINES_FILE).read_text, "utf-8-sig")
    except FileNotFoundError:
        return {}
    rows = csv.reader(text.splitlines()[1:])
    return {name: float(value) for name, value in rows if value and "inf" not in value}
