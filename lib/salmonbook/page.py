"""What a chapter's notebook uses to word its results, save them and compare them with the report."""

from salmonbook._support.prose import about, chance, interval, listed, percent, plain
from salmonbook.reports.page import Page

__all__ = ["Page", "about", "chance", "interval", "listed", "percent", "plain"]
