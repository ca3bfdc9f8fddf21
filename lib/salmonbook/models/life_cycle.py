"""What a stock's life cycle settles. Pink salmon all return at age 2, so odd and even years never mix."""

import re

import numpy as np
import pandas as pd

_PINK = re.compile(
    r"(?<![a-z])(pinks?(salmon|odd|even)?|pk[eo]?|gorbuscha|hump(y|ies|back) salmon|saumons? roses?)"
    r"(?![a-z]| (river|creek|cr|lake|mountain)\b)"
)
_PINK_ALONE = re.compile(r"hump(y|ies|back)|rose|440")  # 440 is Alaska's code for the species
_OTHER = re.compile(r"chinook|coho|sockeye|chum|steelhead|kokanee|atlantic")


def is_pink(rows: pd.DataFrame) -> bool:
    """Whether one stock's rows are of pink salmon: by their ages, their species, or their name."""
    ages = [name for name in rows if re.fullmatch(r"recruits_age\d+", str(name))]
    if seen := [name for name in ages if (rows[name].to_numpy(float) > 0).any()]:
        return seen == ["recruits_age2"] or _is_named_pink(rows, by_name=False)
    return _is_named_pink(rows, by_name=True)


def _is_named_pink(rows: pd.DataFrame, by_name: bool) -> bool:
    def words(text: object) -> str:
        return re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", str(text)).lower()

    species = " ".join(map(words, rows["species"].dropna().unique())) if "species" in rows else ""
    if _PINK.search(species) or _PINK_ALONE.fullmatch(species):
        return True
    name = words(rows["stock"].iloc[0]) if len(rows) and by_name else ""
    return bool(_PINK.search(name)) and not _OTHER.search(f"{name} {species}")


def step(rows: pd.DataFrame, years: np.ndarray) -> int:
    """The years from one brood of a line to the next, given the `years` that are fitted."""
    return 2 if is_pink(rows) else int(np.gcd.reduce(np.diff(np.sort(years)))) or 1


def has_two_lines(years: pd.Series) -> bool:
    return (years % 2).nunique() == 2


def split_lines(rows: pd.DataFrame, pink: bool) -> list[pd.DataFrame]:
    """One stock's rows, as a stock for each line that has fish."""
    alive = rows.loc[rows["spawners"] > 0, "brood_year"]
    if not pink or alive.empty:
        return [rows]
    if not has_two_lines(alive):
        return [rows[rows["brood_year"] % 2 == alive.iloc[0] % 2]]
    name = rows["stock"].iloc[0]
    return [
        rows[rows["brood_year"] % 2 == odd].assign(stock=line_name(name, odd)) for odd in (1, 0)
    ]


def line_name(stock: str, odd: int) -> str:
    return f"{stock} ({'odd' if odd else 'even'} years)"
