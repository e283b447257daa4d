"""lifelib's `ifrs17a` and this product on the same cash flows: their times, then their figures."""

from collections.abc import Iterator
from pathlib import Path

import duckdb
import polars as pl

from benchmarks.measuring import ifrs17, python, row

MEASURES = {
    "Present value, remaining coverage": ("BE", "LRC", "lrc_pv"),
    "Present value, incurred claims": ("BE", "LIC", "lic_pv"),
    "Risk adjustment, remaining coverage": ("RA", "LRC", "lrc_ra"),
    "CSM": ("C", "LRC", "csm"),
    "Loss component": ("L", "LRC", "loss_component"),
    "Loss-recovery component": ("LR", "LRC", "loss_recovery"),
}
SHOWN = ["DT1.1-0", "DT1.3-0", "DT1.3-9", "DT3.1-0", "DTR1.1-0", "DTR1.1-9"]


def lifelib(folder: Path, scale: float) -> Iterator[str]:
    """The sample of lifelib's `ifrs17a`, with 180 groups."""
    from benchmarks.lifelib_sample import write_as_book, write_sample  # Needs the `bench` extra.

    sample, book, figures = folder / "lifelib", folder / "book", folder / "lifelib.csv"
    write_sample(sample)
    write_as_book(sample, book)
    theirs, ours = python("-m", "benchmarks.lifelib_run", sample, figures), ifrs17("run", book)
    their_part, our_part = float(theirs.output.split()[-1]), float(python("-m", "benchmarks.calculation", book).output)
    yield _faster("lifelib's sample, whole process", ours, theirs, theirs.seconds / ours.seconds, 10)
    yield _faster("Its calculation", f"{our_part:.2f} s", f"{their_part:.2f} s", their_part / our_part, 100)
    yield from comparison(paired(figures, book))


def paired(figures: Path, book: Path) -> pl.DataFrame:
    """The closing balances of groups that have cash flows, on the current curve, before reinsurers' credit risk."""
    with duckdb.connect(book / "warehouse" / "ifrs17.duckdb", read_only=True) as database:
        balances = database.sql("FROM balances").pl()
    closing = pl.read_csv(figures, infer_schema_length=None).filter(
        pl.col("AocType") == "EOP", pl.col("EconomicBasis").ne_missing("L"), pl.col("AmountType").ne_missing("CDR")
    )
    key = {"valuation_date": pl.date("Year", "Month", 1).dt.month_end(), "group_id": "DataNode"}
    pairs = []
    for measure, (estimate, liability, column) in MEASURES.items():
        value = pl.col("Value").filter(pl.col("EstimateType") == estimate).sum()
        theirs = closing.filter(LiabilityType=liability).group_by(**key).agg(lifelib=value)
        pairs.append(theirs.join(balances.select(*key, ours=column), on=[*key]).with_columns(measure=pl.lit(measure)))
    return pl.concat(pairs)


def comparison(pairs: pl.DataFrame) -> Iterator[str]:
    gap = (pl.col("ours") - pl.col("lifelib")).abs()
    yield "\n| Measure | Close | Groups | lifelib | This product | Largest difference in a group |\n" + "|---" * 6 + "|"
    totals = pairs.sort("valuation_date").group_by("measure", "valuation_date", maintain_order=True)
    for measure, day, groups, *figures in totals.agg(pl.len(), pl.sum("lifelib", "ours"), gap=gap.max()).rows():
        yield f"| {measure} | {day} | {groups} | {figures[0]:,.2f} | {figures[1]:,.2f} | {figures[2]:.2g} |"
    yield "\n| Group | Close | Measure | lifelib | This product |\n|---|---|---|---|---|"
    margins = pairs.filter(pl.col("group_id").is_in(SHOWN), pl.col("measure").str.contains("CSM|Loss"))
    for group, day, measure, theirs, ours in sorted(
        margins.select("group_id", "valuation_date", "measure", "lifelib", "ours").rows()
    ):
        if round(theirs, 2) or round(ours, 2):
            yield f"| {group} | {day} | {measure} | {theirs:.2f} | {ours:.2f} |"


def _faster(work: str, ours: object, theirs: object, ratio: float, target: float) -> str:
    return row(work, ours, f"lifelib: {theirs}", f"{ratio:.3g} times faster", f"{target} times faster", ratio >= target)
