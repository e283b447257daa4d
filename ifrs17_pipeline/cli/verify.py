"""`ifrs17 verify` and `ifrs17 clean`: the upkeep of a warehouse."""

from pathlib import Path

import click

from ifrs17_pipeline.cli._options import book_argument, on_busy, wait_option
from ifrs17_pipeline.problems import MOST_SHOWN, CloseError, some


@click.command()
@book_argument
@click.option("--hashes-only", is_flag=True, help="Do not recompute the locked closes.")
@wait_option
def verify(book: Path, hashes_only: bool, wait: bool) -> None:
    """Check every stored hash, and recompute the locked closes from the files kept with them."""
    from ifrs17_pipeline.assets import stages
    from ifrs17_pipeline.engine.locking.verification import check_hashes, recompute_locked
    from ifrs17_pipeline.warehouse.warehouse import Warehouse

    with (warehouse := Warehouse.existing(book)).undisturbed(lambda: on_busy(wait)):
        count, faults = check_hashes(warehouse)
        recomputed = {} if hashes_only else dict(recompute_locked(warehouse, stages()))
    faults += [f"{day:%Y-%m} is locked, but {fault}" for day, fault in recomputed.items() if fault]
    if faults:
        raise CloseError(some(faults, MOST_SHOWN, "\n"))
    click.echo(f"{count:,} stored files match their hashes.")
    if not hashes_only:
        click.echo(f"Locked closes recomputed from their kept files, to the same figures: {len(recomputed)}.")


@click.command()
@book_argument
@click.option("--keep", type=click.IntRange(0), default=0, show_default=True, help="Superseded versions of each close.")
@click.option("--dry-run", is_flag=True, help="Say what would go, and remove nothing.")
@wait_option
def clean(book: Path, keep: int, dry_run: bool, wait: bool) -> None:
    """Remove superseded versions that were never locked, and results that nothing refers to."""
    from ifrs17_pipeline.engine.versions import cleaning
    from ifrs17_pipeline.warehouse.warehouse import Warehouse

    with (warehouse := Warehouse.existing(book)).exclusive(lambda: on_busy(wait)):
        versions, files, size = cleaning.clean(warehouse, keep, dry_run)
    click.echo(
        f"{'Would remove' if dry_run else 'Removed'} {versions} versions: {files:,} files, {size / 1e6:,.1f} MB."
    )
