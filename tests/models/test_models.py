"""Posteriors and scores, against quadrature, closed forms, statsmodels and known truths."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import assert_recovers, ricker, simulated
from scipy import stats

import salmonbook as sb
from salmonbook.models import brood_data, default_priors, spec

HOH_PRIORS = {
    "productivity": sb.Uniform(1, 8),
    "scale": sb.Uniform(500, 10000),
    "sigma": sb.Uniform(0.05, 2),
}
# All is known of the curve `ricker` but its productivity, which leaves a normal mean to estimate.
ALL_BUT_PRODUCTIVITY = {"beta": 1 / 2000, "sigma": 0.3, "productivity": sb.LogNormal(0, 30)}


def log_ratio(broods):
    return np.log(broods["recruits"] / broods["spawners"])


def log_productivity_of_each(broods):
    """What each brood says of log productivity, once the crowding of `ricker` is taken out."""
    return (log_ratio(broods) + broods["spawners"] / 2000).to_numpy()


def test_hoh_posterior_matches_quadrature(hoh):
    alpha, smax, sigma = np.meshgrid(
        np.linspace(1, 8, 140), np.linspace(500, 1e4, 190), np.linspace(0.05, 0.5, 60), sparse=True
    )
    squares = 0
    for spawners, observed in zip(hoh["spawners"], log_ratio(hoh), strict=True):
        squares = squares + (observed - np.log(alpha) + spawners / smax) ** 2
    weight = sigma ** -len(hoh) * np.exp(-squares / sigma**2 / 2)
    exact = {"productivity": alpha, "smax": smax, "seq": np.log(alpha) * smax, "sigma": sigma}

    fit = sb.fit(hoh, sb.ricker, HOH_PRIORS, draws=12000)
    means = sb.estimates(fit).set_index("quantity")["mean"]
    assert fit.passed
    for name, values in exact.items():
        assert means[name] == pytest.approx((values * weight).sum() / weight.sum(), rel=0.02)


def test_a_weakly_informed_larkin_fit_matches_quadrature():
    broods = simulated(ricker, 7, 0.8)
    priors = {
        "productivity": 4,
        "sigma": 0.8,
        "smax": sb.LogNormal(8, 1, 9000),
        "beta_1": sb.Uniform(0, 5e-4),
    }
    smax, beta_1 = np.meshgrid(np.linspace(100, 9000, 900), np.linspace(0, 5e-4, 300))
    spawners = broods["spawners"]
    crowding = log_ratio(broods) - np.log(4)
    weight = stats.lognorm.pdf(smax, 1, scale=np.exp(8))
    for t in range(1, 7):
        weight *= stats.norm.pdf(crowding[t], -spawners[t] / smax - beta_1 * spawners[t - 1], 0.8)

    fit = sb.fit(broods, priors=priors, lags=(1,), draws=40000)
    mean_smax = float((1 / fit["beta"]).mean())
    mean_beta_1 = float(fit["beta_1"].mean())
    assert mean_smax == pytest.approx(np.average(smax, weights=weight), rel=0.015)
    assert mean_beta_1 == pytest.approx(np.average(beta_1, weights=weight), rel=0.025)


@pytest.mark.parametrize("method", ["auto", "nuts"])
def test_vague_ricker_agrees_with_least_squares(method):
    broods = simulated(ricker)
    line = sm.OLS(log_ratio(broods), sm.add_constant(-broods["spawners"])).fit()
    fit = sb.fit(broods, method=method)
    coefficients = [np.log(fit["productivity"]), fit["beta"]]
    for draws, mean, error in zip(coefficients, line.params, line.bse, strict=True):
        assert float(draws.mean()) == pytest.approx(mean, abs=0.15 * error)
        assert float(draws.std()) == pytest.approx(error, rel=0.1)
    score = fit.criteria().iloc[0]
    assert score["pd"] == pytest.approx(3, abs=0.4)
    assert score["dic"] == pytest.approx(line.aic + 2, abs=1)  # its AIC does not count sigma


def test_random_walk_agrees_with_a_kalman_smoother_across_a_gap():
    broods = simulated(ricker, 50)
    broods["recruits"] *= np.exp(np.random.default_rng(1).normal(0, 0.15, 50).cumsum())
    broods.loc[20:23, "recruits"] = np.nan
    level = log_productivity_of_each(broods)
    smoother = sm.tsa.UnobservedComponents(level, "llevel").smooth([0.3**2, 0.15**2])
    seen = ~np.isnan(level)
    mean = smoother.smoothed_state[0][seen]
    sd = smoother.smoothed_state_cov[0, 0][seen] ** 0.5

    priors = ALL_BUT_PRODUCTIVITY | {"walk_sd": 0.15}
    fit = sb.fit(broods, priors=priors, residuals="random_walk", draws=8000)
    path = np.log(fit.productivity_by_year())
    assert path.mean("draw").values == pytest.approx(mean, abs=0.015)
    assert path.std("draw").values == pytest.approx(sd, rel=0.06)


def test_ar1_likelihood_follows_calendar_years(hoh):
    shuffled_with_gaps = hoh.drop(index=[5, 6, 12]).sample(frac=1, random_state=0)
    fit = sb.fit(shuffled_with_gaps, residuals="ar1")
    draw = {name: draws.values[0, 0] for name, draws in fit.posterior.items()}
    rows = fit.broods.set_index("brood_year")
    residual = log_ratio(rows) - np.log(draw["productivity"]) + draw["beta"] * rows["spawners"]
    process = sm.tsa.SARIMAX(residual.reindex(hoh["brood_year"]).to_numpy(), order=(1, 0, 0))
    expected = process.loglike(np.array([draw["phi"], draw["sigma"] ** 2]))
    assert float(fit.log_likelihood()[0].sum()) == pytest.approx(expected)


@pytest.mark.parametrize("residuals", ["independent", "ar1", "random_walk"])
def test_exact_draws_agree_with_pymc(residuals):
    broods = simulated(ricker, 25, 0.5).drop(index=[7, 8]).assign(heat=np.sin(np.arange(23)))
    # Enough draws that the tolerance is about five Monte Carlo errors of a tail quantile.
    options = {"residuals": residuals, "covariates": {"gamma": "heat"}, "draws": 48000}
    exact = sb.fit(broods, method="auto", **options)
    nuts = sb.fit(broods, method="nuts", **options)
    assert nuts.passed
    for name in exact.posterior:
        ours = exact[name].quantile([0.1, 0.5, 0.9]).values
        theirs = nuts[name].quantile([0.1, 0.5, 0.9]).values
        assert ours == pytest.approx(theirs, abs=0.12 * float(nuts[name].std())), name


def test_leave_one_out_matches_its_closed_form():
    broods = simulated(ricker, 30)
    level = log_productivity_of_each(broods)
    mean_of_the_others = (level.sum() - level) / 29
    exact = stats.norm.logpdf(level, mean_of_the_others, 0.3 * np.sqrt(30 / 29))
    fit = sb.fit(broods, priors=ALL_BUT_PRODUCTIVITY)
    assert fit.broods["elpd_loo"].to_numpy() == pytest.approx(exact, abs=0.05)


def test_one_step_ahead_scores_match_their_closed_form():
    broods = simulated(ricker, 14)
    level = log_productivity_of_each(broods)
    exact = [
        stats.norm.logpdf(level[n], level[:n].mean(), 0.3 * np.sqrt(1 + 1 / n))
        for n in range(10, 14)
    ]
    scores = sb.one_step_ahead(broods, priors=ALL_BUT_PRODUCTIVITY)
    assert scores["log_score"].tolist() == pytest.approx(exact, abs=0.05)


def test_one_step_ahead_scores_of_a_walk_match_a_kalman_filter():
    broods = simulated(ricker, 14)
    walk = sm.tsa.UnobservedComponents(log_productivity_of_each(broods), "llevel")
    exact = walk.loglikeobs(np.array([0.3**2, 0.2**2]))[-2:]
    priors = ALL_BUT_PRODUCTIVITY | {"walk_sd": 0.2}
    scores = sb.one_step_ahead(broods, 2, priors=priors, residuals="random_walk")
    assert scores["log_score"].tolist() == pytest.approx(exact, abs=0.05)


@pytest.mark.parametrize(
    ("curve", "truth"),
    [
        (sb.beverton_holt, {"productivity": 5, "beta": 1e-3}),
        (sb.logistic_hockey_stick, {"productivity": 5, "beta": 1e-3}),
        (sb.schnute_kronlund, {"productivity": 5, "beta": 1e-3, "shape": 0.5}),
        (sb.deriso, {"productivity": 5, "beta": 1e-3, "shape": -0.5}),
        (sb.power, {"productivity": 40, "beta": 0.6}),
        (sb.depensatory(sb.ricker), {"productivity": 5, "beta": 5e-4, "depensation": 60}),
        (
            sb.depensatory(sb.beverton_holt, "threshold"),
            {"productivity": 5, "beta": 1e-3, "depensation": 60},
        ),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_each_curve_recovers_known_parameters(curve, truth):
    fit = sb.fit(simulated(lambda s: curve(s, **truth), 150, 0.15), curve)
    assert fit.passed
    for name, value in {**truth, "sigma": 0.15}.items():
        assert_recovers(fit[name], value, 0.35)


@pytest.mark.parametrize("error", ["lognormal", "normal"])
def test_larkin_recovers_its_lags_across_a_gap(error):
    broods = simulated(ricker, 150, 0, span=(300, 4000))
    spawners = broods["spawners"]
    mean = broods["recruits"] * np.exp(-2e-4 * spawners.shift(1) - 1e-4 * spawners.shift(3))
    noise = np.random.default_rng(2).normal(size=150)
    broods["recruits"] = mean * np.exp(0.1 * noise) if error == "lognormal" else mean + 100 * noise

    fit = sb.fit(broods.drop(index=70), lags=(1, 3), error=error)
    assert fit.passed
    assert len(fit.broods) == 150 - 3 - 3  # the first three, and the gap with the two that need it
    for name, value in {"productivity": 4, "beta": 5e-4, "beta_1": 2e-4, "beta_3": 1e-4}.items():
        assert_recovers(fit[name], value, 0.15)


def stock_of_a_family(number, rng):
    """A Beverton-Holt stock, whose two age classes each meet a covariate of their own."""
    productivity, capacity = np.exp(rng.normal([1.5, 8], 0.4))

    def recruits(spawners):
        return productivity * spawners / (1 + productivity * spawners / capacity)

    table = simulated(recruits, 25, 0.2, seed=number, stock=f"S{number}")
    table = table.assign(x3=rng.normal(size=25), x4=rng.normal(size=25), w3=0.8, w4=0.2)
    table["recruits"] *= 0.8 * np.exp(0.5 * table["x3"]) + 0.2 * np.exp(0.5 * table["x4"])
    return table


def test_pooling_recovers_the_family_and_a_covariate_by_age():
    rng = np.random.default_rng(3)
    broods = pd.concat(stock_of_a_family(number, rng) for number in range(12))
    priors = {
        "productivity": sb.Pooled(sb.Normal(0, 10), sb.HalfNormal(1), centred=True),
        "capacity": sb.Pooled(sb.Normal(5, 10), sb.HalfNormal(1), centred=True),
        "sigma": sb.Shared(sb.GammaPrecision(0.01, 0.01)),
        "gamma": sb.Shared(sb.Normal(0, 3)),
    }
    by_age = {"gamma": sb.Covariate({"x3": "w3", "x4": "w4"}, centre=0)}
    fit = sb.fit(broods, sb.beverton_holt, priors, covariates=by_age)
    assert fit.passed
    truth = {
        "productivity_log_mean": 1.5,
        "capacity_log_mean": 8,
        "capacity_log_sd": 0.4,
        "gamma": 0.5,
        "sigma": 0.2,
    }
    for name, value in truth.items():
        assert_recovers(fit[name], value, 0.4)

    variance = fit["capacity_log_mean"].var() + (fit["capacity_log_sd"] ** 2).mean()
    log_capacity = np.log(fit.new_stocks(5)["capacity"])
    assert float(log_capacity.std()) == pytest.approx(float(variance) ** 0.5, rel=0.05)


@pytest.mark.parametrize(
    "model",
    [
        spec.Model(sb.ricker, HOH_PRIORS, residuals="ar1"),
        spec.Model(sb.ricker, {"smax": sb.LogNormal(8, 1, 9000)}, lags=(1, 2), error="normal"),
        spec.Model(sb.logistic_hockey_stick, {}, residuals="random_walk"),
        spec.Model(sb.depensatory(sb.deriso), {"sigma": sb.GammaPrecision(1, 1)}),
    ],
    ids=lambda model: model.curve.name,
)
def test_the_tape_gives_the_density_and_gradient_that_pymc_does(model, hoh):
    from salmonbook.models import graph
    from salmonbook.models.shortcuts import density, tape

    rows, stocks = brood_data.usable(hoh, {}, model.lags), [hoh["stock"][0]]
    model = default_priors.complete(model, rows, stocks, False)
    inputs = graph.inputs(model, brood_data.arrays(model, rows, stocks))
    built = density.Density(model, inputs)
    steps, start = built.trace([built.log_density], inputs), built.trace(built.start, inputs)
    point = start.memory[start.outputs] + np.random.default_rng(0).normal(
        0, 0.3, len(start.outputs)
    )
    slope = np.empty(len(point))
    value = tape.gradient(steps.steps, steps.memory, steps.outputs[0], point, slope)
    theirs = built.graph.compile_fn(
        [built.graph.logp(), built.graph.dlogp()], inputs=list(built.free), mode="FAST_COMPILE"
    )
    expected = theirs({v.name: point[[n]] for n, v in enumerate(built.free)})
    assert value == pytest.approx(expected[0])
    assert slope == pytest.approx(expected[1])


@pytest.mark.slow
def test_a_curve_that_the_tape_cannot_trace_is_compiled():
    arctan = sb.Curve("arctan", lambda spawners, beta: -np.arctan(beta * spawners))
    broods = simulated(lambda spawners: arctan(spawners, 4, beta=5e-4), sigma=0.1)
    assert_recovers(sb.fit(broods, arctan)["productivity"], 4, 0.1)


@pytest.mark.parametrize("curve", ["ricker", "beverton_holt"])
def test_fish_and_millions_of_fish_give_the_same_answer(curve):
    fish = simulated(ricker, 30)
    millions = fish.assign(spawners=fish["spawners"] / 1e6, recruits=fish["recruits"] / 1e6)
    in_fish = sb.reference_points(sb.fit(fish, curve)).median()
    in_millions = sb.reference_points(sb.fit(millions, curve)).median()
    assert float(in_fish["smsy"] / in_millions["smsy"]) == pytest.approx(1e6, rel=0.02)
    assert float(in_fish["umsy"]) == pytest.approx(float(in_millions["umsy"]), abs=0.01)


def test_a_family_with_a_fixed_sd_can_pass_its_diagnostics():
    broods = pd.concat(simulated(ricker, 25, seed=n, stock=f"River {n}") for n in range(3))
    fit = sb.fit(broods, priors={"productivity": sb.Pooled(sb.Normal(1, 1), 0.5)})
    assert fit.passed
    assert (fit["productivity_log_sd"] == 0.5).all()
