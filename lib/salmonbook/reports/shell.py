"""The outline that every report follows: an overview, each stock, the methods, and how the file was read."""

from pathlib import Path
from typing import Protocol

from salmonbook.publish.document import MOST_IN_FULL, Document


class Report(Protocol):
    """What one kind of report puts into the outline."""

    stocks: list[str]  # every stock that it tells of, with advice or without
    remarks: list[str]  # how the file was read

    def title(self) -> str:
        """The page's heading."""

    def add_overview(self, page: Document) -> None:
        """Several stocks side by side."""

    def add_stock(self, page: Document, stock: str, level: int) -> None:
        """One stock in full, under headings of this level."""

    def add_cautions(self, page: Document) -> None:
        """Every stock's cautions, where the stocks are too many to give in full."""

    def closing_methods(self, in_full: bool) -> list[str]:
        """Paragraphs on the methods; or none, if the stocks were given `in_full` with their own."""


def write(report: Report, path: Path) -> None:
    """Write the report as one HTML file."""
    page = Document(report.title())
    in_full = len(report.stocks) <= MOST_IN_FULL

    if len(report.stocks) == 1:
        report.add_stock(page, report.stocks[0], level=2)
    elif in_full:
        report.add_overview(page)
        for stock in report.stocks:
            page.heading(stock)
            report.add_stock(page, stock, level=3)
    else:
        report.add_overview(page)
        report.add_cautions(page)

    finish(page, report.closing_methods(in_full), report.remarks, path)


def finish(page: Document, methods: list[str], remarks: list[str], path: Path) -> None:
    """End any report with its methods and with how the file was read, and write it."""
    if methods:
        page.heading("Methods")
        for paragraph in methods:
            page.say(paragraph)
    if remarks:
        page.heading("How the file was read")
        page.items(remarks)
    page.write(path)
