"""The sensitivities of a published close, for whatever shows them."""

from datetime import date
from pathlib import Path

from ifrs17_pipeline.assets import stages
from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.engine.versions.comparison import Side
from ifrs17_pipeline.engine.what_ifs.sensitivities import Sensitivities, sensitivities
from ifrs17_pipeline.warehouse.warehouse import Warehouse


def sensitivities_at(root: Path, day: date | None = None) -> Sensitivities:
    """By default, at the latest close."""
    settings, warehouse = Book(root).settings, Warehouse.existing(root)
    return sensitivities(Side.of(warehouse, day or max(warehouse.manifest().closes)), settings, stages())
