"""Reads the tables of the HTML report."""

import re

from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.reports.files import write_reports


def page_of(root, day, folder, **options):
    return write_reports(Book(root), day, folder, **options)[0].read_text(encoding="utf-8")


def table(page, title):
    """The first table of that title: its header, and its figures by label."""
    html = page[page.index(f"<h3>{title}") :].partition("</table>")[0]
    rows = re.findall(r'<th scope="row">(.*?)</th>(.*?)</tr>', html)
    return re.findall(r'"col">(.*?)<', html), {
        label: [number(cell) for cell in re.findall(r"<td[^>]*>(.*?)<", cells)] for label, cells in rows
    }


def number(text):
    return int(re.sub(r"\D", "", text) or 0) * (-1 if "(" in text else 1) if text else None
