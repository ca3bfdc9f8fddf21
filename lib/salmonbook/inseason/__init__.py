"""This year's run: marine survival from tagged fish, the total from daily counts (`daily`), and whether to warn."""

from salmonbook.inseason.decision import decide
from salmonbook.inseason.removal import expected_catches
from salmonbook.inseason.survival import forecast_survival, most_probable_survival

__all__ = ["decide", "expected_catches", "forecast_survival", "most_probable_survival"]
