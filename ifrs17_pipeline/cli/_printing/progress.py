"""Shows a run's progress on standard error: a bar on a terminal, a line a stage in a log."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date

from rich.console import Console
from rich.progress import Progress

from ifrs17_pipeline.engine.engine import Engine
from ifrs17_pipeline.engine.stage import Stage
from ifrs17_pipeline.schedules.backfill import stages_due


@contextmanager
def showing_progress(engine: Engine, days: list[date]) -> Iterator[None]:
    stages = stages_due(engine, days)
    console = Console(stderr=True, highlight=False, markup=False)
    started: set[Stage] = set()
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Starting", total=len(stages) * len(days))

        def advance(stage: Stage, day: date) -> None:
            bar.update(task, advance=1, description=f"{stage.name:<28} {day:%Y-%m}")
            if stage not in started and not console.is_terminal:
                started.add(stage)
                console.print(f"[{len(started)}/{len(stages)}] {stage.name}")

        engine.on_progress = advance
        yield
