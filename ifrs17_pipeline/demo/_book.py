"""What the parts of the demo share: its dates, and a way to add files and settings."""

import textwrap
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from ifrs17_pipeline.periods import month_end, month_number

TRANSITION = date(2021, 12, 31)
CLOSES = [month_end(month_number(TRANSITION) + months) for months in range(25)]


def valuations(accident_year: int) -> list[date]:
    """The year-ends of an accident year's history, then its closes."""
    history = [date(year, 12, 31) for year in range(accident_year, TRANSITION.year)]
    return [*history, *(day for day in CLOSES if day.year >= accident_year)]


@dataclass
class DemoBook:
    root: Path
    settings: list[str] = field(default_factory=list)

    def add_input(self, input_name: str, file_name: str, rows: pl.DataFrame) -> None:
        folder = self.root / "inputs" / input_name
        folder.mkdir(parents=True, exist_ok=True)
        rows.write_csv(folder / f"synthetic_{file_name}.csv")

    def add_settings(self, toml: str) -> None:
        self.settings.append(textwrap.dedent(toml).strip() + "\n")


@dataclass(frozen=True)
class Part:
    """One area of the demo. Use it as a decorator."""

    write: Callable[[DemoBook], None]


def seeded(name: str) -> np.random.Generator:
    """A stream of its own for each name, so that adding to the demo leaves the rest as it was."""
    return np.random.default_rng(zlib.crc32(name.encode()))
