"""One year-step engine, and the small pieces that plug into it."""

from salmonbook.simulation.engine import simulate
from salmonbook.simulation.layout import sweep
from salmonbook.simulation.losses import EnRouteLoss
from salmonbook.simulation.management import Management
from salmonbook.simulation.metrics import LowCatch, MedianCatch, SpawnersAbove
from salmonbook.simulation.overlap import Overlap, run_timing
from salmonbook.simulation.population import EffectiveFemales, LowAbundance, Population
from salmonbook.simulation.rules import (
    FixedEscapement,
    FixedRate,
    GoalRange,
    TotalAllowableMortality,
)

__all__ = [
    "EffectiveFemales",
    "EnRouteLoss",
    "FixedEscapement",
    "FixedRate",
    "GoalRange",
    "LowAbundance",
    "LowCatch",
    "Management",
    "MedianCatch",
    "Overlap",
    "Population",
    "SpawnersAbove",
    "TotalAllowableMortality",
    "run_timing",
    "simulate",
    "sweep",
]
