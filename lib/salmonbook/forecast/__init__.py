"""Next year's run; and marine survival, forecast in season from the catch of tagged fish."""

from salmonbook.forecast.decision import decide
from salmonbook.forecast.removal import expected_catches
from salmonbook.forecast.run import RunForecast, forecast_run
from salmonbook.forecast.survival import forecast_survival, most_probable_survival

__all__ = [
    "RunForecast",
    "decide",
    "expected_catches",
    "forecast_run",
    "forecast_survival",
    "most_probable_survival",
]
