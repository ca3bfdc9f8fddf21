"""What the reader assumed, changed and left out, as records that code can decide on."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto


class Kind(Enum):
    """What a remark is about."""

    COLUMN = auto()  # what became of a column
    LAYOUT = auto()  # where the table stands in the file, and what shape it has
    SKIPPED = auto()  # a row, a sheet or an age that is not read
    FLAGGED = auto()  # a row that the file itself says not to use
    CAUTION = auto()  # an assumption or an unused column that could change the answer
    ASSUMED = auto()  # the file could be read in another way
    UNIT = auto()  # counts in thousands, say
    MISMATCH = auto()  # numbers that should add up, and do not
    MISSING_PART = auto()  # a sum that is unknown, because one of its parts is
    REBUILT = auto()  # recruits that were worked out from runs
    LEFT_OUT_OF_FITS = auto()  # a brood with no usable spawners or recruits
    EMPTY_COVARIATE = auto()
    UNREAD = auto()  # a faulty or doubtful column that the table can do without
    ERRORS_UNREAD = auto()  # the same, of a CV, a number of fish aged or an index
    ORIGIN_UNREAD = auto()  # the same, of the spawners' origin
    OPTION = auto()  # an option that has no effect


class CountUnit(Enum):
    """What one stock's counts are, where a column says so, with the words for it."""

    FISH = "fish"
    HUNDREDS = "hundreds of fish"
    THOUSANDS = "thousands of fish"
    MILLIONS = "millions of fish"
    INDEX = "the units of an index"


class Fate(Enum):
    """What became of a column."""

    TAKEN = auto()
    IGNORED = auto()  # at the user's request
    UNUSED = auto()


@dataclass(frozen=True)
class Use:
    """A column's fate, with the words that follow its name: "is taken as spawners"."""

    fate: Fate
    text: str

    @classmethod
    def taken(cls, role: str) -> "Use":
        return cls(Fate.TAKEN, f"is taken as {role}")

    @classmethod
    def unused(cls, reason: str | None = None) -> "Use":
        return cls(Fate.UNUSED, f"is not used: {reason}" if reason else "is not used")

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Remark:
    """One thing that a user should know about a table. As a string, it is its `text`.

    Attributes:
        stock: The stock that it is about, or None if it is about the whole table.
        years: The years that it names.
        column: For `Kind.COLUMN`, the column's header.
        use: For `Kind.COLUMN`, what became of it.
        cause: For a column that is not read, the error that reading it gave.
        unit: For `Kind.UNIT` and one stock, what its counts are.
    """

    kind: Kind
    text: str
    stock: str | None = None
    years: tuple[int, ...] = ()
    column: str | None = None
    use: Use | None = None
    cause: str | None = None
    unit: CountUnit | None = None

    def __str__(self) -> str:
        return self.text


def about_years(kind: Kind, text: str, stock: str, years: Iterable[int]) -> Remark:
    """A remark on some of a stock's years, which may come as an array or a column."""
    return Remark(kind, text, stock, tuple(map(int, years)))


def unread(kind: Kind, role: str, error: Exception) -> Remark:
    """The remark for a column that is left out, because reading it gave an error."""
    return Remark(
        kind, f"No column is read as the {role}, for this reason. {error}", cause=str(error)
    )
