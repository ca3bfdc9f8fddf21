"""From a fit to advice: reference points, checks, goals, status and harvest trials."""

from salmonbook.advice.assessment import Assessment
from salmonbook.advice.procedure import assess

__all__ = ["Assessment", "assess"]
