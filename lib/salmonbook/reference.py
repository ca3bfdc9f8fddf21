"""Reference points and yield profiles, for every posterior draw at once."""

from salmonbook.advice.reference import *  # noqa: F403
from salmonbook.advice.reference import __all__  # noqa: F401
