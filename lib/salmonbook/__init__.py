"""Spawner-recruit fits, reference points and harvest simulation for salmon."""

import importlib
from typing import Any

from salmonbook._support import folders as _folders  # noqa: F401 (it notes the code's state)
from salmonbook._support import moved

__version__ = "0.1.0"

# Names are imported when first used, so that `salmonbook --help` starts at once.
_HOMES = {
    "errors": "InputError",
    "tables": "load match_stocks one_stock read_broods read_table write_csv",
    "tables.recruits": "first_spawner_shares recruits_by_age recruits_from_brood_ages",
    "models.curves": "Curve beverton_holt density_independent depensatory deriso logistic_hockey_stick "
    "power ricker schnute_kronlund",
    "models.priors": "GammaPrecision HalfNormal LogNormal Normal Pooled Shared Uniform",
    "models": "Covariate Fit FitWarning StateSpaceFit fit fit_state_space one_step_ahead",
    "advice.reference": "estimates predict profiles reference_points status summarize",
    "advice.checks": "check_fit fittable",
    "advice": "Assessment assess rapid_status",
    "advice.mixed_stock": "MixedStockAssessment assess_mixed_stock",
    "reports": "figures write_report",
    "models.saved": "load_fit save_fit",
    "advice.benchmarks": "highest_rate logistic_benchmark subpopulation_benchmarks",
    "simulation": "EffectiveFemales EnRouteLoss FixedEscapement FixedRate GoalRange LowAbundance LowCatch Management "
    "MedianCatch Overlap Population SpawnersAbove TotalAllowableMortality run_timing simulate sweep",
    "forecast": "RunForecast forecast_run",
    "inseason": "decide expected_catches forecast_survival most_probable_survival",
    "inseason.daily": "InSeasonForecast forecast_in_season",
    "page": "Page",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}
__all__ = sorted(_HOME_OF)
moved.install()


def __getattr__(name: str) -> Any:
    """Python calls this for `salmonbook.NAME`, when the name is not among those above."""
    if name in moved.PATHS or name == "inseason":  # modules that a release gave without an import
        return importlib.import_module(f"salmonbook.{name}")
    if name not in _HOME_OF:
        raise AttributeError(f"module 'salmonbook' has no attribute '{name}'")
    home = importlib.import_module(f"salmonbook.{_HOME_OF[name]}")
    return getattr(home, name)


def __dir__() -> list[str]:
    return __all__
