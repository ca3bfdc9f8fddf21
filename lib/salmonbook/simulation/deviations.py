"""Recruitment deviations: each brood's log(recruits / the curve's recruits), or its luck.

    deviation[t] = phi deviation[t - step] + walk[t] + shock[t]
    walk[t] = walk[t - 1] + walk_sd w[t]
    shock[t] = sigma (sqrt(1 - shared^2) z[t] + shared c[t])

Here w, z and c are standard normal. Each stock has its own w and z, and all have the same c.
A population's own `shocks` take the place of the sum in brackets.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from salmonbook._support.refusals import no_such
from salmonbook.simulation.layout import Layout
from salmonbook.simulation.population import Population
from salmonbook.simulation.settings import Setting, check, check_covers, labelled
from salmonbook.simulation.streams import Stream


@dataclass(frozen=True, kw_only=True)
class Deviations:
    """The deviations and the process behind them, by `year`: from the first given one to the last brood.

    Attributes:
        given: True where the population fixes the deviation.
        walk_sd: It is 0 until the walk starts.
        step: The years over which phi carries a deviation.
    """

    values: xr.DataArray
    given: xr.DataArray
    walk: xr.DataArray
    sigma: xr.DataArray
    phi: xr.DataArray
    walk_sd: xr.DataArray
    shared: xr.DataArray
    step: int

    def shocks(self) -> xr.DataArray:
        """What is new in each brood, apart from the walk."""
        previous = self.values.shift(year=self.step, fill_value=0)
        return self.values - self.phi * previous - self.walk

    def walk_steps(self) -> xr.DataArray:
        return self.walk - self.walk.shift(year=1, fill_value=0)

    def shock_sd(self, broods: range) -> xr.DataArray:
        """The spread of the shocks: sigma, but for two cases.

        The first broods stand for all deviations before them, so they have the long-run spread. And
        given deviations need not follow sigma, so those among `broods` have their own root mean square.
        """
        year = self.values["year"]
        is_first = year < year[0].item() + self.step
        sd = xr.where(is_first, (1 - self.phi**2) ** -0.5, 1) * self.sigma
        given = self.given & (year >= broods.start)
        if not given.any():
            return sd
        squares = self.shocks().where(given) ** 2
        return xr.where(given, squares.mean(["year", "trial"]) ** 0.5, sd)


def draw(population: Population, layout: Layout, seed: int) -> Deviations:
    """Every brood's deviation: the population's own where it gives one, and otherwise a random one."""
    broods = layout.timeline.broods
    first_year = broods.start
    if population.deviations is not None:
        first_year = min(first_year, int(population.deviations["year"].min()))
    years = range(first_year, broods.stop)

    def parameter(name: str) -> xr.DataArray:
        return _over_years(name, population.parameters.get(name, 0), layout, years)

    def normals(stream: Stream, stocks: list[str]) -> xr.DataArray:
        return stream.normals(seed, years, "stock", stocks, layout.trials)

    sigma = parameter("sigma")
    phi = parameter("phi")
    walk_sd = parameter("walk_sd")
    check("sigma", sigma)
    check("walk_sd", walk_sd)
    check("size of phi", abs(phi), highest=1 - 1e-12)
    given = _given(population.deviations, layout.stocks, years)
    shared = _over_years("shared correlation", population.shared, layout, years)

    values = normals(Stream.SHOCKS, layout.stocks)
    if shared.any():
        common = normals(Stream.SHARED_SHOCKS, ["all"]).squeeze("stock", drop=True)
        values = values * np.sqrt(1 - shared**2) + common * shared
    if population.shocks is not None:
        supplied = _given(population.shocks, layout.stocks, years)
        values = values.where(supplied.isnull(), supplied)
    values = values * sigma

    walk = xr.zeros_like(values["year"], float)
    if walk_sd.any():
        walk_sd = walk_sd * (values["year"] > _last_year_before_walk(given, first_year))
        walk = (normals(Stream.WALK_STEPS, layout.stocks) * walk_sd).cumsum("year")
        walk = walk.assign_coords(year=years)
        values = values + walk

    if phi.any():
        values = _autocorrelated(values, given, phi, population.brood_step)
    elif population.deviations is not None:
        values = given.where(given.notnull(), values)
    return Deviations(
        values=values,
        given=given.notnull(),
        walk=walk,
        sigma=sigma,
        phi=phi,
        walk_sd=walk_sd,
        shared=shared,
        step=population.brood_step,
    )


def _over_years(name: str, setting: Setting, layout: Layout, years: range) -> xr.DataArray:
    """A setting, which must cover the stocks and broods. Earlier years take its nearest value."""
    array = labelled(setting)
    check_covers(name, array, "stock", layout.stocks)
    check_covers(name, array, "year", layout.timeline.broods)
    if "stock" in array.dims:
        array = array.sel(stock=layout.stocks)
    if "year" in array.dims:
        array = array.sortby("year").reindex(year=years, method="nearest")
    return array


def _given(deviations: xr.DataArray | None, stocks: list[str], years: range) -> xr.DataArray:
    """The known deviations, with NaN for those to draw."""
    if deviations is None:
        return xr.DataArray(np.nan)
    given = deviations.reindex(year=years)
    if "stock" not in given.dims:
        return given
    named = set(given["stock"].values.tolist())
    not_simulated = sorted(named - set(stocks))
    not_named = set(stocks) - named
    if not_simulated and not_named:  # most likely one is the other, misspelt
        raise no_such("stock to take these deviations", not_simulated[0], stocks)
    return given.reindex(stock=stocks)


def _last_year_before_walk(given: xr.DataArray, first_year: int) -> int | xr.DataArray:
    """The last year in which the walk is 0: the one after the given deviations, or else the first."""
    if "year" not in given.dims:
        return first_year
    last_given = given["year"].where(given.notnull()).max("year")
    return last_given.fillna(first_year) + 1


def _autocorrelated(
    shocks: xr.DataArray, given: xr.DataArray, phi: xr.DataArray, step: int
) -> xr.DataArray:
    """The AR(1) process, started at its long-run spread. A given deviation is carried on like any other."""
    alike = xr.broadcast(*xr.align(shocks, given, phi))
    shocks, given, phi = (array.transpose("year", ...) for array in alike)
    deviations = shocks.values.copy()
    for year, (known, carried) in enumerate(zip(given.values, phi.values, strict=True)):
        if year < step:
            deviations[year] /= np.sqrt(1 - carried**2)
        else:
            deviations[year] += carried * deviations[year - step]
        deviations[year] = np.where(np.isnan(known), deviations[year], known)
    return shocks.copy(data=deviations)
