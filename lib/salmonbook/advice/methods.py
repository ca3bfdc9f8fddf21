"""How an assessment was made, in words fit for a review document."""

from salmonbook import __version__
from salmonbook._support import cache
from salmonbook._support.prose import about, joined, percent, words
from salmonbook.advice import feedback
from salmonbook.advice.findings import Findings, Fits
from salmonbook.advice.goals import Goal
from salmonbook.advice.settings import Settings
from salmonbook.models import Fit, StateSpaceFit, describe
from salmonbook.stocks.reading import Source

_EQUATIONS = {"ricker": "R = α S exp(−β S)", "beverton_holt": "R = α S / (1 + β S)"}
_SYMBOLS = {
    "productivity": "α",
    "beta": "β",
    "sigma": "σ",
    "phi": "φ",
    "gamma": "γ",
    "smax": "Smax",
    "seq": "Seq",
    "walk_sd": "the walk's yearly sd",
}
_RESIDUALS = {
    "independent": "independent lognormal residuals (sd σ)",
    "ar1": (
        "lognormal residuals that follow an AR(1) process from brood to brood "
        "(coefficient φ, innovation sd σ)"
    ),
    "random_walk": "lognormal residuals (sd σ) around a log productivity that follows a random walk",
}
_STATE_SPACE = (
    "Spawners, catches and ages were estimated with the curve, in the age-structured state-space model of "
    "Fleischman et al. (2013). Counts and indices had lognormal error, of variance ln(1 + CV²), and the fish aged "
    "were multinomial. Each brood's shares by age were Dirichlet, with a concentration ~ Gamma(2, rate 0.05), and "
    "harvest rates were beta, with a concentration ~ Gamma(2, rate 0.2), each about uniform means. Years known only "
    "through indices had mean harvest rates of their own, and log q was flat. The first broods, whose parents were "
    "not counted, shared a lognormal prior near the typical run."
)


def paragraph(findings: Findings, settings: Settings, source: Source) -> str:
    """One stock's methods: enough for a reviewer to judge the assessment, and to repeat it."""
    sentences = []
    if findings.proxy:
        sentences += findings.proxy.basis
    if findings.fits:
        sentences += on_the_model(findings.stock, findings.fit, settings)
        sentences += _on_the_posterior(findings.fits, settings)
    if findings.goal:
        sentences += _on_the_goal(findings, findings.goal, settings)
        sentences += _on_second_opinions(findings)
    sentences.append(_on_rapid_status(settings))
    sentences.append(on_provenance(findings, settings, source))
    return " ".join(sentences)


def on_the_model(stock: str, fit: Fit, settings: Settings) -> list[str]:
    """The curve, the data that it was fitted to, and its priors."""
    curve = f"{words(fit.curve.name)} curve"
    if fit.curve.name in _EQUATIONS:
        curve += f", {_EQUATIONS[fit.curve.name]},"
    sentences = [
        f"Recruits R of {stock} were related to spawners S by a Bayesian {curve} with "
        f"{_RESIDUALS[settings.residuals]}."
    ]

    if isinstance(fit, StateSpaceFit):
        sentences += [_STATE_SPACE, *fit.assumed]
    else:
        years = fit.broods["brood_year"]
        sentences.append(
            f"The fit used {len(years)} broods from {years.min()} to {years.max()}, "
            "and took their counts as exact."
        )
    if settings.covariate:
        sentences.append(
            f"Recruits were also multiplied by exp(γ (x − mean x)), where x is {settings.covariate}."
        )

    priors = []
    for name, prior in fit.specification.priors.items():
        priors.append(f"{_SYMBOLS.get(name, name)} ~ {describe.prior(prior)}")
    sentences.append(f"The priors were: {'; '.join(priors)}.")
    return sentences


def _on_the_posterior(fits: Fits, settings: Settings) -> list[str]:
    """How the draws were made, and what was done with them."""
    draws = fits.chosen.posterior.sizes["draw"]
    with_or_without = "with" if settings.bias_correction else "without"
    return [
        f"{draws:,} posterior draws were made {_sampler(fits.chosen)}.",
        f"Reference points were solved for each draw, {with_or_without} the lognormal bias "
        "correction, and count as 0 in draws where the stock cannot replace itself.",
        f"{len(fits.rivals)} other models, with counts taken as exact, were compared by "
        "Pareto-smoothed leave-one-out cross-validation, and the priors' influence was measured "
        "by power-scaling.",
    ]


def _sampler(fit: Fit) -> str:
    diagnostics = fit.diagnostics.iloc[0]
    sample_size = f"effective sample size {about(diagnostics['ess_bulk'])}"
    if not fit.has_chains:
        return f"directly, with the regression's coefficients integrated out ({sample_size})"
    return (
        f"by NUTS in four chains (R-hat {diagnostics['r_hat']:.3f}, {sample_size}, "
        f"{diagnostics['divergences']} divergences)"
    )


def _on_the_goal(findings: Findings, goal: Goal, settings: Settings) -> list[str]:
    """What the goal range and the status mean, and the ages that they take."""
    life_cycle = findings.record.life_cycle
    ages = []
    for age, share in life_cycle.shares.items():
        if share >= 0.005:  # a smaller one would round to 0%
            ages.append(f"{percent(share)} at age {age}")
    return [
        "The goal range holds the escapements whose posterior probability of giving at least "
        f"{percent(settings.share_of_maximum)} of the maximum sustained yield is "
        f"{percent(goal.at_ends)} or more.",
        f"Status compares the geometric mean of {findings.status.spawners.name} over a generation "
        f"of {life_cycle.generation} years with Sgen and 80% of Smsy, in each posterior draw.",
        f"Recruits return {joined(ages)} ({life_cycle.source.value}).",
    ]


def _on_second_opinions(findings: Findings) -> list[str]:
    """Where today's productivity and the simulated check come from."""
    sentences = []
    if findings.recent:
        sentences.append(
            f"Recent productivity is the geometric mean of α over the {findings.recent.broods}, in a fit "
            "of the same curve in which log α follows a random walk. It counts as clearly fallen if it is "
            "below the mean over all broods with a probability of 90% or more, by a tenth or more, and "
            "lowers Umsy by 2 points."
        )
    if feedback.applies(findings.fit):
        sentences.append(
            "The evidence for density dependence was compared with that from 2,000 simulated stocks "
            "that have none, under the harvest rates that the table implies and any CVs of its spawners."
        )
    return sentences


def _on_rapid_status(settings: Settings) -> str:
    with_or_without = "with" if settings.whole_unit else "without"
    return (
        "Rapid status follows Learning Tree 3 of Pestal et al. (2023), with no smoothing, and "
        f"{with_or_without} its thresholds of absolute abundance. It departs from that method in "
        "two ways: a generation's mean needs a count or an index in most of its years, and not in "
        "all; and the confidence is lowered where counts are missing or out of line, or a "
        "benchmark's interval reaches 0."
    )


def on_provenance(findings: Findings, settings: Settings, source: Source) -> str:
    """The software, the seed and the input."""
    libraries = ["numpy", "scipy"]
    if findings.fits and findings.fit.has_chains:
        libraries += ["pymc", "nutpie"]
    versions = [f"{name} {version}" for name, version in cache.versions(*libraries).items()]
    return (
        f"The analysis used salmonbook {__version__} ({', '.join(versions)}), with the seed "
        f"{settings.seed}. The input was {source.name}, with the SHA-256 checksum {source.checksum}."
    )
