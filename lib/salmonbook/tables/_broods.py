"""Three shapes of table, one result: spawners and recruits by brood year."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from salmonbook.recruits import FINISHED, recruits_by_age
from salmonbook.tables import _ages, _names, _numbers, _tidy
from salmonbook.tables._sheet import Sheet, Source, open_sheet

_OTHERS = (
    *("effective_females", "run", "catch", "exploitation_rate", "habitat_km", "survival"),
    *("survival_age3", "survival_age4", "exploitation_age3", "exploitation_age4"),
)


def read_broods(
    source: Source,
    *,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    ages: Mapping[int, float] | None = None,
    covariates: Sequence[str] = (),
    decimal: str | None = None,
    encoding: str | None = None,
    recruits: str = "recruits",
    remarks: list[str] | None = None,
) -> pd.DataFrame:
    """Read a brood table or a run table from a CSV, text or xlsx file, or from a DataFrame.

    The result has `stock`, `brood_year`, `spawners` and `recruits` (fish; empty where unknown or
    unfinished), then any other columns that were recognized.

    Args:
        columns: Settles doubt about a column, as in `{"spawners": "Weir count"}`.
        sheet: The workbook's sheet, if several hold a table.
        ages: Shares by age, such as `{4: 0.6, 5: 0.4}`, for a run table that has none.
        covariates: Headers of other number columns to keep.
        decimal: "point" or "comma", where the file leaves it in doubt.
        encoding: The text's encoding, where it is not Unicode.
        recruits: "smolts", to take a smolt column as the recruits.
        remarks: A list to collect what was assumed and left out. Otherwise it goes to stderr.
    """
    with _tidy.remarking(remarks) as notes:
        found = open_sheet(source, notes, columns, sheet, decimal, encoding)
        by_return = "return_year" in found.chosen or found.find("brood_year") is None
        year = found.taken.get("brood_year")
        if year is None:
            year = found.find("return_year")
        if year is None:
            year = found.need("brood_year")
        found.keep_data_rows(year)
        _tidy.drop_flagged(found)
        _spawners_named_stock(found)
        table = pd.DataFrame({"brood_year": found.read(year, "whole")})
        table["spawners"] = found.read(found.need("spawners"), "count")
        total = found.find(recruits)
        if total is None and recruits != "recruits":
            total = found.find("recruits")
        table["recruits"] = np.nan if total is None else found.read(total, "count")
        table.insert(0, "stock", _tidy.stock_names(found, source))
        _tell_species_apart(found, table)
        for name in covariates:
            if name in table:
                raise found.error(f'"{name}" cannot be its own covariate. Choose another column.')
            table[name] = found.read(found.named(name), "number")
        age_columns = _ages.read(found)
        _read_others(found, table, needed=total is None)
        _same_units(found, table, total)

        says_brood = "brood" in _names.concepts(found.header[year]) or "brood_year" in found.chosen
        if total is not None and _is_really_the_run(found, table, total, by_return, says_brood):
            table["run"], table["recruits"], total = table["recruits"], np.nan, None
        if "run" not in table and "catch" in table:
            table["run"] = table["spawners"] + table["catch"]
        if total is None and not (age_columns or "run" in table):
            found.need("run" if by_return else recruits)
        ages_table = pd.DataFrame({label: v for label, (_, _, v) in age_columns.items()})
        table = _tidy.unique(found, table.join(ages_table), ["stock", "brood_year"])

        stocks = []
        for _, rows in table.groupby("stock", sort=False):
            by_age, shares = _ages.choose(rows, age_columns)
            rows = rows.drop(columns=list(age_columns))
            if total is None and _is_run_table(rows, by_age, shares, by_return, says_brood):
                by_age, shares = _from_runs(found, rows, by_age, shares, ages), False
            elif ages:
                raise found.error("--ages is for runs, and this table has recruits. Leave it out.")
            if shares and total is None:
                raise found.error("the ages are shares, but of no total. Add a recruits column.")
            for name in covariates:
                lost = rows[rows[name].isna() & (rows["spawners"] > 0)]
                if len(lost):
                    notes.append(
                        f'{rows["stock"].iloc[0]}: "{name}" is empty in '
                        f"{', '.join(map(str, lost['brood_year']))}, so fits leave those years out."
                    )
            stocks.append(
                _finish(rows, by_age.mul(rows["recruits"], axis=0) if shares else by_age, notes)
            )
        return pd.concat(stocks, ignore_index=True)


def _spawners_named_stock(sheet: Sheet) -> None:
    """In "stock and recruitment", the stock is the number of spawners."""
    if sheet.find("spawners") is not None:
        return
    for column, header in enumerate(sheet.header):
        cells = [cell for cell in sheet.cells(column) if not _numbers.is_missing(cell)]
        varied = len(set(cells)) > len(cells) / 2
        numeric = sum(map(_numbers.is_number, cells)) > len(cells) / 2
        words = _names.concepts(header)
        if "stock" in words and not words & {"code", "derived"} and varied and numeric:
            sheet.take("spawners", column)
            return


def _tell_species_apart(sheet: Sheet, table: pd.DataFrame) -> None:
    column = next((n for n, h in enumerate(sheet.header) if _names.rank("species", h)), None)
    if column is not None:
        species = pd.Series(sheet.read(column, "text"))
        table["species"] = species
        mixed = species.where(species != "").groupby(table["stock"]).transform("nunique") > 1
        if mixed.any():
            table.loc[mixed, "stock"] = table["stock"] + " " + species
            sheet.remarks.append(
                "Where a stock name covers several species, each is its own stock."
            )


def _read_others(sheet: Sheet, table: pd.DataFrame, needed: bool) -> None:
    for role in _OTHERS:
        essential = role in sheet.chosen or (
            needed and role in ("run", "catch") and "run" not in table
        )
        column = None if role in table else sheet.find(role, strict=essential)
        if column is None:
            continue
        try:
            table[role] = sheet.read(column, _names.ROLES[role].kind)
        except ValueError as error:
            if essential:
                raise
            del sheet.taken[role]
            sheet.remarks.append(f"The {role} is not read, because of {error}")


def _same_units(sheet: Sheet, table: pd.DataFrame, total: int | None) -> None:
    """Spawners in thousands beside recruits in fish would make productivity 1,000 times too high."""
    counts = {**sheet.taken, "recruits": total}
    units = {
        role: _names.unit(sheet.header[column])
        for role in ("spawners", "recruits", "run", "catch", "effective_females")
        if (column := counts.get(role)) is not None and role in table
    }
    if len(set(units.values())) > 1:
        for role, unit in units.items():
            if unit != 1:
                table[role] *= unit
                sheet.remarks.append(f"The {role} are multiplied by {unit:,.0f}, to be in fish.")


def _is_really_the_run(
    sheet: Sheet, table: pd.DataFrame, total: int, by_return: bool, says_brood: bool
) -> bool:
    name = sheet.header[total]
    if says_brood or ("recruits" in sheet.chosen and not by_return):
        return False
    if by_return and "recruit" in _names.concepts(name):
        raise sheet.error(
            f'"{name}" stands by return year, so it may not come from the spawners beside it. If '
            f'it is each year\'s run, give --column "run={name}". If the years are brood years, '
            'give --column "brood_year=NAME".'
        )
    adds_up = "catch" in table and (
        (
            abs(table["spawners"] + table["catch"] - table["recruits"]) <= 0.01 * table["recruits"]
        ).mean()
        > 0.8
    )
    if by_return or adds_up:
        sheet.remarks.append(
            f'"{name}" is by calendar year, so it is the run and not the recruits.'
        )
    return by_return or adds_up


def _is_run_table(
    rows: pd.DataFrame, by_age: pd.DataFrame, shares: bool, by_return: bool, says_brood: bool
) -> bool:
    if by_return or "run" not in rows:
        return by_return
    if shares or by_age.empty:
        return by_age.empty or not says_brood
    return bool((abs(by_age.sum(axis=1) / rows["run"] - 1) < 0.02).mean() > 0.5)


def _from_runs(
    sheet: Sheet,
    rows: pd.DataFrame,
    by_age: pd.DataFrame,
    shares: bool,
    ages: Mapping[int, float] | None,
) -> pd.DataFrame:
    if by_age.empty and not ages:
        raise sheet.error(
            "runs are by return year, and ages are needed to turn them into recruits by brood "
            'year. Add columns such as "age 4" and "age 5", or give usual shares with '
            "--ages 4=0.6,5=0.4."
        )
    if "run" not in rows and (shares or by_age.empty):
        sheet.need("run")
    sums = by_age.sum(axis=1)
    off = (sums > 0) & (abs(sums - 1) > 0.05)
    if shares and off.any():
        raise sheet.error(
            f"the ages add up to {sums[off].iloc[0]:.0%}, not 100%. Correct them.", off.idxmax()
        )
    run = rows.get("run", sums.where(sums > 0))
    observed = by_age.T.groupby(level=0).sum().T.div(sums.where(sums > 0), axis=0)
    if ages:
        usual = pd.DataFrame(dict(ages), index=rows.index)
        observed = observed.reindex(columns=observed.columns.union(usual.columns), fill_value=0.0)
        observed.loc[sums <= 0] = usual.reindex(columns=observed.columns, fill_value=0.0)
        sheet.remarks.append(
            f"{rows['stock'].iloc[0]}: {(sums <= 0).sum()} years use the given ages."
        )
    years = rows["brood_year"].to_numpy()
    fish = recruits_by_age(run.set_axis(years), observed.set_axis(years))
    sheet.remarks.append(f"{rows['stock'].iloc[0]}: recruits are rebuilt from runs and their ages.")
    return fish.reindex(years).set_axis(rows.index)


def _finish(rows: pd.DataFrame, by_age: pd.DataFrame, remarks: list[str]) -> pd.DataFrame:
    """Sum the ages, empty the unfinished broods, and say what a fit will leave out."""
    stock, years = rows["stock"].iloc[0], rows["brood_year"].to_numpy()
    total = rows["recruits"].to_numpy(dtype=float)
    unreturned = np.zeros(len(rows))
    if by_age.sum().sum() > 0:
        summed = by_age.sum(axis=1, min_count=1).to_numpy()
        bare_total = ~(summed > 0) & (total > 0)
        unreturned = np.where(bare_total, 0, _ages.unreturned(years, by_age))
        disagree = (summed > 0) & (np.abs(summed - total) > np.maximum(0.02 * total, 2))
        if disagree.any():
            remarks.append(
                f"{stock}: the ages do not add up to the total in "
                f"{', '.join(map(str, years[disagree]))}. The total is used."
            )
        total = np.where(np.isnan(total), summed, total)
        for age, fish in by_age.T.groupby(level=0).sum(min_count=1).iterrows():
            rows = rows.assign(**{f"recruits_age{age}": fish})
    finished = _ages.finished(unreturned)
    for year, spawners, fish, done, share in zip(
        years, rows["spawners"], total, finished, unreturned, strict=True
    ):
        if not done and not np.isnan(fish):
            why = (
                f"unfinished, as ages that usually make up {share:.0%} of recruits are "
                f"unobserved (the limit is {1 - FINISHED:.0%})"
            )
        elif np.isnan(spawners) or np.isnan(fish):
            why = f"{'spawners' if np.isnan(spawners) else 'recruits'} are unknown"
        elif spawners == 0 or fish == 0:
            why = f"zero {'spawners' if spawners == 0 else 'recruits'}, which has no logarithm"
        else:
            continue
        remarks.append(f"{stock} {year} is left out of fits: {why}.")
    return rows.assign(recruits=np.where(finished, total, np.nan))
