"""Numbers and a user's text, as they appear on a page."""

import datetime
import html
import math
import re
import shlex
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import SupportsFloat

# How parts of the library's names are written. They are replaced in this order.
_WORDS = {
    "beverton holt": "Beverton-Holt",
    "schnute kronlund": "Schnute-Kronlund",
    "five year": "five-year",
    "spawner recruit": "spawner-recruit",
    "ricker": "Ricker",
    "larkin": "Larkin",
    " prior capacity": ", larger capacity",
    " ar1": ", AR(1)",
    " state space": ", state-space",
    " pooled": ", pooled",
    " random walk": ", random walk",
    "Ricker no covariate": "Ricker, no covariate",
    "Ricker independent": "Ricker, independent",
    "Ricker depensatory": "Ricker, depensatory",
}
_MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
_UNIT_NAMES = {1: "", 100: " hundred", 1000: " thousand", 1_000_000: " million"}
_ASCII_PUNCTUATION = re.compile(r"([!-/:-@\[-`{-~])")
_MOST_YEARS_LISTED = 6  # more in a row are given as a span


def words(name: str) -> str:
    """One of the library's own names, such as a model's, as a person would write it."""
    is_already_prose = "_" not in name and not name.islower()
    if is_already_prose:
        return name
    name = name.replace("_", " ")
    for code, written in _WORDS.items():
        name = name.replace(code, written)
    return name[:1].upper() + name[1:]


def mended(text: object) -> str:
    """The text, without the raw bytes of a file name that the locale could not decode."""
    return str(text).encode(errors="surrogateescape").decode(errors="replace")


def _on_one_line(text: object) -> str:
    return " ".join(mended(text).split())


def plain(text: object) -> str:
    """The text, escaped so that Markdown shows it as it is."""
    return _ASCII_PUNCTUATION.sub(r"\\\1", _on_one_line(text))


def escaped(text: object) -> str:
    """The text, escaped for HTML on one line."""
    return html.escape(_on_one_line(text)).replace("$", "&#36;")  # "$" would open an equation


def about(value: SupportsFloat, digits: int = 2) -> str:
    """A number rounded to significant digits: about(4152) is "4,200"."""
    value = float(value)
    if math.isnan(value):
        return "not defined"
    if math.isinf(value):
        return "unlimited"
    if value == 0:
        return "0"
    in_short = f"{value:.{digits}g}"  # such as "4.2e+03"
    rounded = float(in_short)
    # Of the rounded number, since 0.0996 has one decimal place fewer as 0.10.
    decimal_places = digits - 1 - math.floor(math.log10(abs(rounded)))
    if not -12 < decimal_places < 9:  # too many zeros to count
        return in_short
    return f"{rounded:,.{max(decimal_places, 0)}f}"


def percent(value: SupportsFloat, step: int = 1) -> str:
    """A fraction as a percent, rounded to `step`. Rounding never turns doubt into certainty."""
    value = float(value)
    if not math.isfinite(value):
        return about(value)
    rounded = round(100 * value / step) * step
    if rounded == 0 and value > 0:
        return f"under {step}%"
    if rounded >= 100 and value < 1:
        return f"over {100 - step}%"
    return f"{rounded}%"


def chance(value: SupportsFloat, step: int = 5) -> str:
    """A probability from draws, as a percent. No number of draws can show that it is 0 or 1."""
    possible = max(float(value), 1e-9)
    uncertain = min(possible, 1 - 1e-9)
    return percent(uncertain, step)


def chance_beside(value: SupportsFloat, *limits: float, step: int = 5) -> str:
    """A `chance` that is to be compared with these limits. Rounding never puts it on one, or past it."""
    value = float(value)
    if _crossed(value, round(100 * value / step) * step / 100, limits) is None:
        return chance(value, step)
    limit = _crossed(value, round(value, 2), limits)
    if limit is None:
        return chance(value, 1)
    side = "under" if value < limit else "over"
    return f"just {side} {100 * limit:.10g}%"


def about_beside(value: SupportsFloat, limit: float, digits: int = 2) -> str:
    """As `about`, for a number that is to be compared with this limit."""
    value = float(value)
    if _crossed(value, float(f"{value:.{digits}g}"), [limit]) is None:
        return about(value, digits)
    return f"just {'under' if value < limit else 'over'} {limit:,.10g}"


def _crossed(value: float, rounded: float, limits: Iterable[float]) -> float | None:
    """A limit that rounding has carried the value to, or past."""
    for limit in limits:
        if value < limit <= rounded or rounded <= limit < value:
            return limit
    return None


def interval(
    summary: Mapping[str, SupportsFloat], show: Callable[[SupportsFloat], str] = about
) -> str:
    """A row from `summarize` as Markdown: its median in bold, and then its 90% interval."""
    median = show(summary["median"])
    return f"**{median}** (90% interval {show(summary['p5'])} to {show(summary['p95'])})"


def in_units(unit: float) -> str:
    """What to put after a number whose unit is this many fish: "" for 1, and " thousand" for 1,000."""
    return _UNIT_NAMES.get(int(unit), f" × {unit:,.0f}")


def shell_word(text: str, always: bool = False) -> str:
    """The text as one word of a command, in quotation marks if it needs them, or `always`."""
    if not always and re.fullmatch(r"[\w./=-]+", text):
        return text
    # Double quotation marks work in every shell, unless the text has something to expand.
    if re.search(r'["$`!]', text):
        return shlex.quote(text)
    return f'"{text}"'


def joined(items: Iterable[object]) -> str:
    """Items as prose: "a, b and c"."""
    names = [str(item) for item in items]
    all_but_last = ", ".join(names[:-1])
    last = names[-1] if names else ""
    if all_but_last and last:
        return f"{all_but_last} and {last}"
    return all_but_last or last


def day_and_month(date: datetime.date) -> str:
    """As in "5 June", whatever the computer's language."""
    return f"{date.day} {_MONTHS[date.month - 1]}"


def some_of(items: Iterable[object], most: int = 8) -> str:
    """As `joined`, but a long list ends with a count: "a, b and 5 others"."""
    names = [str(item) for item in items]
    if len(names) <= most:
        return joined(names)
    return joined([*names[: most - 1], f"{len(names) - most + 1} others"])


def named_years(years: Iterable[int], step: int = 1) -> str:
    """Years as prose, with over six in a row as a span: "1984, 1990 to 1999 and 2003"."""
    parts: list[object] = []
    for stretch in _stretches(years, step):
        if len(stretch) > _MOST_YEARS_LISTED:
            parts.append(f"{stretch[0]} to {stretch[-1]}")
        else:
            parts.extend(stretch)
    return joined(parts)


def _stretches(years: Iterable[int], step: int) -> list[list[int]]:
    """The years in order, split wherever one does not follow the last by `step`."""
    stretches: list[list[int]] = []
    expected = None
    for year in sorted(years):
        if year != expected:
            stretches.append([])
        stretches[-1].append(year)
        expected = year + step
    return stretches


def listed(items: Iterable[object], none: str = "none") -> str:
    """Items as escaped prose: "a, b and c"."""
    return joined(plain(item) for item in items) or none


def table(
    header: Sequence[str], rows: Iterable[Sequence[str]], label: str, numeric: Sequence[bool] = ()
) -> str:
    """An HTML table on one line, which scrolls sideways on a narrow screen.

    A row of one cell is a note on the rows above it. `numeric` tells which columns hold numbers.
    """
    head = _row("th", header, numeric)
    body = ""
    for row in rows:
        if len(row) == 1 and len(header) > 1:
            body += f'<tr><td class="note" colspan="{len(header)}">{escaped(row[0])}</td></tr>'
        else:
            body += _row("td", row, numeric)
    return (
        f'<div class="sb-table mathjax_ignore" tabindex="0" role="group" aria-label="{escaped(label)}">'
        f"<table><caption>{escaped(label)}</caption><thead>{head}</thead>"
        f"<tbody>{body}</tbody></table></div>"
    )


def _row(tag: str, cells: Sequence[str], numeric: Sequence[bool]) -> str:
    row = ""
    for column, cell in enumerate(cells):
        is_number = column < len(numeric) and numeric[column]
        style = ' class="number"' if is_number else ""
        row += f"<{tag}{style}>{escaped(cell)}</{tag}>"
    return f"<tr>{row}</tr>"


def folded(summary: str, content: str) -> str:
    """HTML `content`, hidden until the reader clicks on the `summary`."""
    return f'<details class="sb-fold mathjax_ignore"><summary>{escaped(summary)}</summary>{content}</details>'
