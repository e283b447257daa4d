"""`python -m benchmarks [NAME ...]` prints Markdown: the table of targets, then the other measurements."""

import os
import platform
import tempfile
import time
from importlib.metadata import version
from pathlib import Path

import click

from benchmarks import closes, cluster, peer, reading, records, scenarios
from benchmarks.measuring import HEADER

# lifelib comes last, because tables of its own follow its rows.
WITH_TARGETS = {
    run.__name__: run
    for run in (
        *(closes.startup, closes.demo, closes.gma, closes.history, closes.estimates),
        *(records.records, cluster.cluster, peer.lifelib),
    )
}
NAMES = [*WITH_TARGETS, "reading", "scenarios"]


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(NAMES))
@click.option("--scale", type=click.FloatRange(0.01), default=1.0, help="Scales the large books.")
def main(names: tuple[str, ...], scale: float) -> None:
    """Runs the named benchmarks, or all of them, in a temporary folder."""
    chosen = names or NAMES
    started = time.monotonic()
    click.echo(machine())
    if targeted := [run for name, run in WITH_TARGETS.items() if name in chosen]:
        click.echo(f"\n{HEADER}")
    for run in targeted:
        with tempfile.TemporaryDirectory() as folder:
            for line in run(Path(folder), scale):
                click.echo(line)
    if "reading" in chosen:
        click.echo()
        reading.main(round(reading.ROWS * scale))
    if "scenarios" in chosen:
        click.echo()
        scenarios.main()
    click.echo(f"The benchmarks took {(time.monotonic() - started) / 60:.1f} minutes.", err=True)


def machine() -> str:
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 1e9
    packages = ", ".join(f"{name} {version(name)}" for name in ("dagster", "polars", "duckdb"))
    return (
        f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, {memory:.0f} GB, "
        f"load {os.getloadavg()[0]:.1f} at the start. Python {platform.python_version()}, {packages}."
    )


if __name__ == "__main__":
    main()
