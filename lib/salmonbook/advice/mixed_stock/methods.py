"""How a fishery's answer was made, in words fit for a review document."""

from salmonbook.advice import methods
from salmonbook.advice.mixed_stock.correlation import FEWEST_YEARS
from salmonbook.advice.mixed_stock.findings import FisheryFindings
from salmonbook.advice.mixed_stock.members import DRAWS

_TRADEOFF = (
    "For each of {draws:,} posterior draws and each exploitation rate U from 0 to 0.95, a stock's equilibrium "
    "spawners S solve (1 − U) R(S) = S, and its catch is S U / (1 − U). It is overfished if U exceeds its Umsy, "
    "and lost if S is 0. The stocks' draws were paired by a Gaussian copula on the heights of their curves, with "
    "the correlations of their mean residuals. Recent productivity is the geometric mean over the last generation of "
    "broods, in a fit of the same curve whose log productivity follows a random walk. It is then held "
    "constant, with the long run's process of residuals."
)
_SIMULATION = (
    "Each rate was simulated for {years} years in {trials:,} trials, one posterior draw to a trial, from each "
    "stock's last counts. The rate's fishing mortality had a lognormal error (sd {error:g}, assumed), the same for "
    "all stocks in a year. Recruitment deviations had the correlations of the stocks' median residuals, over the "
    "brood years that each pair shares. A pair with under {fewest} took the mean of the others, and the matrix was "
    "then made positive semidefinite by least squares, weighted by shared years. The chance at a rate is the share "
    "of years and trials in which every stock's generational geometric mean was at or above its lower benchmark. "
    "Unless it was given, that is the median of the long run's Sgen, in both periods; or, for a stock with no goal, "
    "each draw's own Sgen."
)
_LIMIT = (
    "Status compares each stock's last generational geometric mean with its lower benchmark. The limit for the total "
    "is from a logistic regression, by maximum likelihood, of whether every stock's spawners reached its benchmark "
    "in a year on that year's total. Its interval is from the regression's posterior under Jeffreys' prior, averaged "
    "over draws of Sgen. It takes years as independent, so it is too narrow where they are not."
)


def paragraphs(fishery: FisheryFindings) -> list[str]:
    """The fits, the trade-off, the simulation, the limit and the provenance."""
    first = (fishery.known or fishery.stocks)[0]
    provenance = methods.on_provenance(first, fishery.settings, fishery.source)
    if not fishery.known:
        return [_LIMIT, provenance]
    model = methods.on_the_model(first.stock, first.fit, fishery.settings)
    if len(fishery.known) > 1:
        model.append(
            "The other stocks were fitted likewise, with priors scaled to their own counts."
        )
    options = fishery.options
    simulation = _SIMULATION.format(
        years=options.years, trials=options.trials, error=options.outcome_error, fewest=FEWEST_YEARS
    )
    return [" ".join(model), _TRADEOFF.format(draws=DRAWS), simulation, _LIMIT, provenance]
