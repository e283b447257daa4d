"""Reading clean CSV and Parquet, beside a plain Polars read of the same synthetic file.

"Read" is the file's hash and its rows as typed columns. "Checked" adds every value check, the test for repeated keys
and the hash of the rows; its Parquet rows stay on disk. Polars' plain read of CSV is timed with dates and without.
"""

import tempfile
import time
from collections.abc import Callable
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from ifrs17_pipeline.intake.cells.clean import clean_csv
from ifrs17_pipeline.intake.files import InputFile
from ifrs17_pipeline.intake.folder import Folder
from ifrs17_pipeline.intake.source import Source
from ifrs17_pipeline.intake.tables import tables_in
from ifrs17_pipeline.problems import refuse
from ifrs17_pipeline.schemas.groups import PROJECTIONS
from ifrs17_pipeline.settings.inputs import FileSettings
from ifrs17_pipeline.settings.parsing import parse_settings

SETTINGS = parse_settings('[entity]\nname = "Synthetic"\n[calendar]\ntransition_date = 2023-12-31')
FLOWS = ("premium", "claims", "maintenance", "acquisition", "coverage_units")
ROWS, MONTHS, REPEATS = 10_000_000, 500, 3


def projections(rows: int) -> pl.DataFrame:
    number = pl.int_range(rows)
    start = pl.date(2024 + number % MONTHS // 12, number % MONTHS % 12 + 1, 1)
    return pl.select(
        valuation_date=date(2023, 12, 31),
        group_id="group-" + (number // (MONTHS * len(FLOWS))).cast(pl.String),
        flow=pl.lit(pl.Series(FLOWS)).gather(number // MONTHS % len(FLOWS)),
        period_start=start,
        period_end=start.dt.month_end(),
        amount=pl.Series(np.random.default_rng(17).uniform(0, 1e5, rows)).round(2),
    )


def read(root: Path, path: Path) -> pl.DataFrame:
    file, source = InputFile(root, path), Source(path.name, PROJECTIONS, SETTINGS, FileSettings())
    table = clean_csv(file.blocks(), source) or tables_in(file.content(), source)[0]
    return table.frame.collect()


def seconds(work: Callable[[], object]) -> tuple[float, float]:
    """The least elapsed time and the least processor time of a few tries."""
    tries = []
    for _ in range(REPEATS):
        elapsed, processor = time.perf_counter(), time.process_time()
        work()
        tries.append((time.perf_counter() - elapsed, time.process_time() - processor))
    return min(each[0] for each in tries), min(each[1] for each in tries)


def measure(frame: pl.DataFrame, kind: str) -> dict[str, tuple[float, float]]:
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        (path := root / "inputs" / f"projections.{kind}").parent.mkdir()
        if kind == "csv":
            frame.write_csv(path)
            works = {
                "Polars": lambda: pl.read_csv(path, try_parse_dates=True),
                "Polars, dates left as text": lambda: pl.read_csv(path),
            }
        else:
            frame.write_parquet(path)
            works = {"Polars": lambda: pl.read_parquet(path)}
        if not read(root, path).select(frame.columns).equals(frame):
            raise AssertionError(f"The {kind} file was misread")
        ours = {
            "hash alone": lambda: InputFile(root, path).sha256,
            "read": lambda: read(root, path),
            "checked": lambda: refuse(Folder(root, SETTINGS).reading(PROJECTIONS).findings.errors),
        }
        return {name: seconds(work) for name, work in (works | ours).items()}


def main(rows: int) -> None:
    frame = projections(rows)
    print(f"| {rows:,} rows | Seconds | Times Polars | CPU seconds | Times Polars |\n|---|---|---|---|---|")
    for kind in ("csv", "parquet"):
        times = measure(frame, kind)
        for name, pair in times.items():
            cells = (f"{own:.2f} | {own / plain:.2f}" for own, plain in zip(pair, times["Polars"], strict=True))
            print(f"| {kind}: {name} | {' | '.join(cells)} |", flush=True)
