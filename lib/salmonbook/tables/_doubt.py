"""A file that could mean several things, and the options that would settle it."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from salmonbook._support.prose import shell_word
from salmonbook.errors import InputError

Choice: TypeAlias = Mapping[str, Any]  # options of `read_broods`: columns, ignore, sheet, decimal
_ONE_VALUE = ("sheet", "decimal", "date_order")


class Doubt(InputError):
    """One question that a stage of the reading met. Its `choices` come likeliest first, and are untried."""

    def __init__(self, message: str, choices: Sequence[Choice] = ()) -> None:
        self.question, self.choices = message, list(choices)
        options = ", or ".join(map(as_flags, choices))
        super().__init__(f"{message} Give {options}" if choices else message)


class NeedsAges(InputError):
    """The table is sound, but its runs have no ages. No reader can guess those."""


class Questions(InputError):
    """Every question that a file leaves open.

    Attributes:
        body: The table as it would be read, and each question with its answers.
        questions: Those alone.
        choices: Sets of options that each settle them all, the likeliest first. Each was tried.
    """

    def __init__(
        self, body: str, questions: Sequence[str] = (), choices: Sequence[Choice] = ()
    ) -> None:
        self.body, self.questions, self.choices = body, list(questions), list(choices)
        ending = f"\n\nIf that is right, give: {self.flags}" if choices else ""
        super().__init__(body + ending)

    @property
    def flags(self) -> str:
        """The likeliest answers, as they are typed at a prompt."""
        return as_flags(self.choices[0])


def as_flags(options: Choice) -> str:
    """Options of `read_broods`, as they are typed at a prompt."""
    flags = []
    if "sheet" in options:
        flags.append(f"--sheet {shell_word(options['sheet'], always=True)}")
    for role, name in options.get("columns", {}).items():
        flags.append(f"--column {shell_word(f'{role}={name}', always=True)}")
    for name in options.get("ignore", []):
        flags.append(f"--ignore {shell_word(name, always=True)}")
    if "decimal" in options:
        flags.append(f"--decimal {options['decimal']}")
    if "date_order" in options:
        flags.append(f"--date-order {options['date_order']}")
    return " ".join(flags)


def together(first: Choice, second: Choice) -> Choice | None:
    """Both sets of options as one, or None if the second would overrule the first."""
    columns = {**second.get("columns", {}), **first.get("columns", {})}
    ignore = list(dict.fromkeys([*first.get("ignore", []), *second.get("ignore", [])]))
    both = {**second, **first, "columns": columns, "ignore": ignore}
    if any(columns[role] != name for role, name in second.get("columns", {}).items()):
        return None
    if any(both[name] != second[name] for name in _ONE_VALUE if name in second):
        return None
    if set(ignore) & set(columns.values()):
        return None
    return {name: value for name, value in both.items() if value}
