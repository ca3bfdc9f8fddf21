"""All that a caller says about how to read a table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from salmonbook.tables._2_layout._opening import Source, open_sheet
from salmonbook.tables._doubt import Choice, together
from salmonbook.tables._sheet import Sheet
from salmonbook.tables.remarks import Remark


@dataclass(frozen=True)
class Needs:
    """The options of `read_broods` that say what to make of the table."""

    ages: Mapping[int, float] | None
    covariates: Sequence[str]
    recruits: str
    need_ages: bool
    need_spawners: bool
    classes: bool


@dataclass(frozen=True)
class Request:
    """A source, and the options of `read_broods` that say where its table is and what its columns are."""

    source: Source
    columns: Mapping[str, str] | None
    ignore: Sequence[str] | None
    sheet: str | None
    decimal: str | None
    encoding: str | None
    date_order: str | None = None  # for a daily table

    @property
    def given(self) -> Choice:
        """The options that could settle a doubt."""
        ignore = [self.ignore] if isinstance(self.ignore, str) else self.ignore
        options = {
            "columns": self.columns,
            "ignore": ignore,
            "sheet": self.sheet,
            "decimal": self.decimal,
            "date_order": self.date_order,
        }
        return {name: value for name, value in options.items() if value}

    def with_choice(self, choice: Choice) -> "Request":
        return replace(self, **(together(self.given, choice) or {}))

    def open(self, remarks: list[Remark]) -> Sheet:
        """The table, with a name for each column. `remarks` collects what is said of it."""
        return open_sheet(
            self.source,
            remarks,
            columns=self.columns,
            sheet=self.sheet,
            decimal=self.decimal,
            encoding=self.encoding,
            ignore=self.ignore,
        )
