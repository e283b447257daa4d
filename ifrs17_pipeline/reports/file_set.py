"""Replaces several files of a folder together, so that it never holds some of one report and some of another."""

import tempfile
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path

from ifrs17_pipeline.problems import Problem, refuse
from ifrs17_pipeline.warehouse.files import PARTIAL_SUFFIX, flush, flush_folder


def replace_together(folder: Path, writers: Mapping[str, Callable[[Path], object]]) -> list[Path]:
    """Every file is written and flushed before any is replaced, and a failure after that puts the old ones back."""
    targets = [folder / name for name in writers]
    refuse(Problem(f"{path} is a folder.", "Move it, or write elsewhere.") for path in targets if path.is_dir())
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(PARTIAL_SUFFIX, ".", folder) as temporary, ExitStack() as undo:
        scratch = Path(temporary)
        for name, write in writers.items():
            write(scratch / name)
            flush(scratch / name)
        # All the old files go before any new one comes, so that not even a kill can mix them.
        moves = [(path, scratch / f"old-{path.name}") for path in targets if path.exists()]
        for source, target in moves + [(scratch / path.name, path) for path in reversed(targets)]:
            source.replace(target)
            undo.callback(target.replace, source)
        flush_folder(folder)
        undo.pop_all()
    return targets
