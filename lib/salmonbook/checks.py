"""Plain-word checks of whether a stock's data can bear the weight of a goal."""

from salmonbook.advice.checks import *  # noqa: F403
from salmonbook.advice.checks import __all__  # noqa: F401
