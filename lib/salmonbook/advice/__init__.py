"""From a fit to advice: reference points, checks, goals, status and harvest trials."""

from salmonbook.advice.assessment import Assessment
from salmonbook.advice.procedure import assess
from salmonbook.advice.rapid import rapid_status

__all__ = ["Assessment", "assess", "rapid_status"]
