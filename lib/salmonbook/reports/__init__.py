"""Advice as charts, and as one page that can be emailed and printed."""

from salmonbook.reports.assessment import write_report
from salmonbook.reports.pictures import figures

__all__ = ["figures", "write_report"]
