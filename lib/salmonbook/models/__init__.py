"""Spawner-recruit models: their specification, sampling, diagnostics and scores."""

from salmonbook.models.fitting import fit
from salmonbook.models.forecasts import one_step_ahead
from salmonbook.models.result import Fit, FitWarning
from salmonbook.models.spec import Covariate

__all__ = ["Covariate", "Fit", "FitWarning", "fit", "one_step_ahead"]
