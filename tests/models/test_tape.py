"""The tape against PyMC's own density and gradient; and what happens when a model cannot be taped."""

import ctypes
import dataclasses
import logging

import fished
import numpy as np
import pandas as pd
import pytensor.tensor as pt
import pytest
from helpers import ricker, simulated
from pytensor.compile.mode import Mode
from scipy import special

import salmonbook as sb
from salmonbook.models import libraries
from salmonbook.models.shortcuts import tape, tracing

ARCTAN = sb.Curve("arctan", lambda spawners, beta: -np.arctan(beta * spawners))


class Ready(Exception):
    """Ends a fit once its model is ready to sample."""


def taped(fit, monkeypatch):
    """The `Density` of a fit, its inputs, and the sampler that the fit would have used."""
    from salmonbook.models.shortcuts import density

    calls = []
    prepare = density.prepare
    put_on_tape = density.Density.taped

    def watched(self, inputs):
        calls.append((self, inputs))
        return put_on_tape(self, inputs)

    def stop(*arguments):
        raise Ready(prepare(*arguments))

    monkeypatch.setattr(density.Density, "taped", watched)
    monkeypatch.setattr(density, "prepare", stop)
    with pytest.raises(Ready) as ready:
        fit()
    ((built, inputs),) = calls
    (prepared,) = ready.value.args
    assert isinstance(prepared.sampler.logp_func, tape.Tape)
    return built, inputs, prepared


def as_nutpie_sees_it(sampler, point):
    """The log density and its gradient, from the C function that nutpie calls."""
    value = np.empty(1)
    gradient = np.empty(len(point))
    doubles = ctypes.POINTER(ctypes.c_double)
    status = sampler.compiled_logp_func.ctypes(
        len(point),
        point.ctypes.data_as(doubles),
        gradient.ctypes.data_as(doubles),
        value.ctypes.data_as(doubles),
        sampler.user_data.ctypes.data,
    )
    assert status == 0
    return value[0], gradient


def assert_agrees_with_pymc(built, inputs, prepared):
    """In log density, gradient and every quantity, at three of the sampler's starting points."""
    import pymc as pm

    model = built.graph
    pm.set_data(dict(inputs), model=model)  # the graph may have been built for another fit's data
    # Uncompiled, PyTensor cannot add over 31 terms in one step, as `model.logp()` would.
    total = pt.stack([term.sum() for term in model.logp(sum=False)]).sum()
    slopes = pt.concatenate(pt.grad(total, model.value_vars))
    pymc_function = model.compile_fn(
        [total, slopes, *model.replace_rvs_by_values(model.deterministics)],
        inputs=model.value_vars,
        mode=Mode(linker="py", optimizer=None),  # the graph as it stands, with nothing to compile
    )
    names = [variable.name for variable in built.free]
    ends = np.cumsum(list(built.free.values()))
    for seed in range(3):
        point = prepared.sampler.initial_point_func(seed)
        by_name = dict(zip(names, np.split(point, ends[:-1]), strict=True))
        log_density, gradient, *quantities = pymc_function(by_name)

        our_log_density, our_gradient = as_nutpie_sees_it(prepared.sampler, point)
        assert our_log_density == pytest.approx(log_density, rel=1e-7)
        assert our_gradient == pytest.approx(gradient, rel=1e-6, abs=1e-6)
        ours = prepared.decode({"point": point[None]})
        for variable, values in zip(model.deterministics, quantities, strict=True):
            assert ours[variable.name][0] == pytest.approx(values, rel=1e-9), variable.name


@pytest.mark.usefixtures("no_compiling")
@pytest.mark.parametrize("residuals", ["independent", "ar1"])
def test_a_pooled_model_has_pymcs_density_and_gradient(residuals, monkeypatch):
    # The stocks differ in length, so that some slots are masked.
    stocks = [simulated(ricker, 10 + 2 * n, seed=n, stock=f"S{n}") for n in range(3)]
    centred = residuals == "ar1"
    priors = {
        "productivity": sb.Pooled(sb.Normal(1, 1), sb.HalfNormal(1), centred=centred),
        "capacity": sb.Pooled(sb.Normal(8, 2), sb.Uniform(0.1, 2), centred=centred),
        "sigma": sb.Shared(sb.GammaPrecision(1, 1)),
    }

    def fit():
        sb.fit(pd.concat(stocks), "beverton_holt", priors, residuals=residuals)

    built, inputs, prepared = taped(fit, monkeypatch)
    assert {"productivity_log_sd", "capacity_log_mean"} <= set(built.names)
    assert_agrees_with_pymc(built, inputs, prepared)


@pytest.mark.usefixtures("no_compiling")
def test_a_state_space_model_has_pymcs_density_and_gradient(monkeypatch):
    # It has three ages, an index, years with no count of spawners, and a year with no fishery.
    table = fished.run_table(np.random.default_rng(0), 18, gaps=0).drop(columns="true_spawners")
    table = table.assign(index_survey=table["escapement"] / 2, index_survey_cv=0.2)
    table.loc[table.index[3:6], ["escapement", "escapement_cv"]] = np.nan
    table.loc[table.index[8], "harvest"] = 0

    def fit():
        sb.fit_state_space(sb.read_broods(table, remarks=[]))

    built, inputs, prepared = taped(fit, monkeypatch)
    assert {"q", "maturity", "harvest_concentration", "state_fish"} <= set(built.names)
    assert_agrees_with_pymc(built, inputs, prepared)


@pytest.mark.parametrize(
    ("on_tape", "in_numpy"),
    [
        (lambda a, b: a * b * a - b / a + -a, None),
        (lambda a, b: a**b + b**2 + abs(a - b), None),
        (lambda a, b: np.exp(a) * np.log(b) + np.expm1(b) * np.log1p(a) + np.sqrt(a), None),
        (
            lambda a, b: pt.sigmoid(a) * pt.softplus(a - b) + pt.gammaln(b),
            lambda a, b: special.expit(a) * np.logaddexp(0, a - b) + special.gammaln(b),
        ),
        (
            lambda a, b: pt.switch((a > b) & (a >= 1) | pt.eq(a, b), a * a, b) + (a <= b) * b,
            lambda a, b: np.where((a > b) & (a >= 1) | (a == b), a * a, b) + (a <= b) * b,
        ),
    ],
    ids=["arithmetic", "powers", "logarithms", "special functions", "branches"],
)
def test_each_step_has_numpys_value_and_its_slope(on_tape, in_numpy):
    a, b = pt.dvectors("a", "b")
    steps = tracing.trace([on_tape(a, b).sum()], free={a: 3, b: 3}, data={})

    def expected(point):
        return (in_numpy or on_tape)(point[:3], point[3:]).sum()

    point = np.array([0.3, 1.7, 0.9, 1.2, 0.4, 0.6])
    slopes = [
        (expected(point + nudge) - expected(point - nudge)) / 2e-6 for nudge in 1e-6 * np.eye(6)
    ]
    gradient = np.empty(6)
    value = tape.gradient(steps.steps, steps.memory, steps.outputs[0], point, gradient)
    assert value == pytest.approx(expected(point))
    assert gradient == pytest.approx(slopes, rel=1e-6, abs=1e-8)


@pytest.mark.parametrize("seed", range(5))
def test_uneven_strips_and_dropped_steps_keep_the_value_and_its_slope(seed):
    """Places that repeat, rise and fall, with weights and offsets that need no step."""
    rng = np.random.default_rng(seed)
    left = np.r_[0, 0, 0, 1, 2, 3, 0, 2, 4, 4, 3, 2, rng.integers(5, size=20)]
    right = rng.permutation(left)
    weight = rng.choice([0.0, 1.0, 2.5], len(left))
    offset = rng.choice([0.0, 1.0], len(left))
    x = pt.vector(shape=(5,))
    terms = offset + (weight * x[left] * x[right] - offset[::-1]) * weight
    traced = tracing.trace([terms.sum()], free={x: 5}, data={})

    point = rng.normal(size=5)
    gradient = np.empty(5)
    value = tape.gradient(traced.steps, traced.memory, traced.outputs[0], point, gradient)
    quadratic = np.zeros((5, 5))
    np.add.at(quadratic, (left, right), weight**2)
    assert value == pytest.approx(point @ quadratic @ point + offset.sum() - offset[::-1] @ weight)
    assert gradient == pytest.approx((quadratic + quadratic.T) @ point)


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (pt.cumsum, "no step for CumOp"),
        (lambda x: (x > 0)[::-1], "depends on the parameters"),
        (lambda x: x[:0].sum(), "empty sum"),
        (lambda x: x * pt.dscalar("stray"), "stray is neither"),
    ],
)
def test_what_cannot_be_traced_is_named(function, reason):
    x = pt.dvector("x")
    with pytest.raises(tracing.Unsupported, match=reason):
        tracing.trace([function(x)], free={x: 3}, data={})


@pytest.fixture
def compiler(monkeypatch, caplog):
    """Stands in for nutpie's compiler, which is slow and has a test of its own."""
    libraries.quieten_pytensor()
    from salmonbook.models.shortcuts import density

    def compiled(self, inputs):
        raise Ready

    monkeypatch.setattr(density.Density, "compiled", compiled)
    caplog.set_level(logging.INFO, "salmonbook")


@pytest.mark.usefixtures("compiler")
def test_the_reason_for_compiling_is_logged(caplog):
    with pytest.raises(Ready):
        sb.fit(simulated(ricker), ARCTAN)
    assert "The arctan model is compiled, because the tape has no step for ArcTan." in caplog.text


@pytest.mark.usefixtures("compiler")
def test_a_nutpie_that_does_not_take_a_tape_compiles_the_model(monkeypatch, caplog):
    from salmonbook.models.shortcuts import taped_sampler

    later_release = dataclasses.make_dataclass("CompiledPyMCModel", ["new_field"])
    monkeypatch.setattr(taped_sampler, "CompiledPyMCModel", later_release)
    with pytest.raises(Ready):
        sb.fit(simulated(ricker), "beverton_holt", seed=813)
    assert "nutpie" in caplog.text and "new_field" in caplog.text


@pytest.mark.usefixtures("compiler")
def test_a_bug_in_the_tape_is_not_hidden_by_compiling(monkeypatch):
    monkeypatch.setattr(tracing, "trace", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        sb.fit(simulated(ricker), "beverton_holt", seed=814)
