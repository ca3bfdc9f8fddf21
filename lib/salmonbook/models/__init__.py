"""Spawner-recruit models: their specification, sampling, diagnostics and scores."""

from salmonbook.models.fitting import fit
from salmonbook.models.forecasts import one_step_ahead
from salmonbook.models.result import Fit, FitWarning
from salmonbook.models.spec import Covariate
from salmonbook.models.state_space import StateSpaceFit, fit_state_space

__all__ = [
    "Covariate",
    "Fit",
    "FitWarning",
    "StateSpaceFit",
    "fit",
    "fit_state_space",
    "one_step_ahead",
]
