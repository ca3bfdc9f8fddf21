"""Sampling and its diagnostics. This module alone imports ArviZ."""

import functools
import logging
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from salmonbook import _progress
from salmonbook.models.spec import Model

CHAINS = 4
R_HAT, ESS = 1.01, 400
_ATTEMPTS = 4

Arrays = Mapping[str, np.ndarray]


@functools.cache
def _arviz() -> Any:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
        import arviz
    return arviz


def passes(diagnostics: Any) -> Any:
    return (
        (diagnostics["r_hat"] <= R_HAT)
        & (diagnostics["ess_bulk"] >= ESS)
        & (diagnostics["divergences"] == 0)
    )


def diagnose(draws: Arrays, divergences: int) -> dict[str, float]:
    """The worst R-hat and bulk effective sample size over all parameters."""
    series = np.concatenate(list(draws.values()), axis=1).T
    chains = [values.reshape(CHAINS, -1) for values in series]
    return {
        "r_hat": float(np.max([_arviz().rhat(values) for values in chains])),
        "ess_bulk": float(np.min([_arviz().ess(values, method="bulk") for values in chains])),
        "divergences": divergences,
    }


def leave_one_out(log_likelihood: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each observation's PSIS-LOO log score and Pareto k, from draws by observations."""
    from scipy.special import logsumexp

    by_observation = np.ascontiguousarray(log_likelihood.T)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about large k, which is returned and shown instead
        if hasattr(_arviz(), "psislw"):
            weights, k = _arviz().psislw(-by_observation)
        else:
            from arviz_stats.base import array_stats

            weights, k = array_stats.psislw(by_observation, axis=-1)  # it negates its argument
    return logsumexp(weights + by_observation, axis=1), np.asarray(k)


def nuts(
    model: Model, data: Arrays, draws: int, seed: int
) -> tuple[dict[str, np.ndarray], dict[str, float]]:
    """Draws (by draw and stock) of each quantity that has a prior, and their diagnostics."""
    _arviz()
    # PyTensor warns that it has no C compiler or BLAS. Numba does the compiling here.
    for name in ("pytensor.configdefaults", "pytensor.link.c.cmodule", "pytensor.tensor.blas"):
        logging.getLogger(name).setLevel(logging.ERROR)
    import nutpie

    from salmonbook.models import density

    sampler, decode = density.prepare(model, data)
    target, thin, longest = 0.95, 1, 27 if len(data["spawners"]) == 1 else 9
    for _ in range(_ATTEMPTS):
        trace = nutpie.sample(
            sampler,
            draws=draws * thin,
            tune=500 * min(thin, 2),
            chains=CHAINS,
            seed=seed,
            target_accept=target,
            save_warmup=False,
            progress_bar=False,
        )
        kept = decode(
            {n: v.values[:, ::thin].reshape(CHAINS * draws, -1) for n, v in trace.posterior.items()}
        )
        diagnostics = diagnose(kept, int(trace.sample_stats["diverging"].sum()))
        if passes(diagnostics):
            break
        # Divergences call for smaller steps, and poor mixing for longer chains.
        if diagnostics["divergences"]:
            target, thin = 1 - (1 - target) / 5, max(thin, 2)
        elif thin < longest:
            thin = min(3 * thin, longest)
        else:
            break
        _progress.report(f"sampling the {model.curve.name} model again, more carefully")
    return kept, diagnostics
