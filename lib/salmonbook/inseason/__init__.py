"""Marine survival, forecast in season from the catch of tagged fish."""

from salmonbook.inseason.decision import decide
from salmonbook.inseason.forecast import forecast_survival, most_probable_survival
from salmonbook.inseason.removal import expected_catches

__all__ = ["decide", "expected_catches", "forecast_survival", "most_probable_survival"]
