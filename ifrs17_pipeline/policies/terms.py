"""Policy rows, each placed in its term and its group.

Policies and terms are matched by 64-bit hashes of their numbers, which take a fraction of the time and memory of text.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray
from polars import col

from ifrs17_pipeline.settings import Settings

POLICY = col("policy_id").hash().alias("policy")
START, EFFECTIVE, ENDS, PREMIUM = col("term_start"), col("effective_date"), col("ends"), col("premium")
LABELS = ("group_id", "profitability")
HALF_A_CENT = 0.005


def ends(settings: Settings) -> pl.Expr:
    """The first day that a row does not cover."""
    return (col("expiry_date") + pl.duration(days=int(settings.policies.expiry == "inclusive"))).alias("ends")


def in_terms(
    policies: pl.LazyFrame, settings: Settings, keep: Sequence[str] = (), only: pl.Series | None = None
) -> pl.DataFrame:
    """The rows with `policy`, `term`, `term_start` and `ends`, and of `LABELS` and the dimensions those in use.

    A term is the rows of one policy and expiry. A row that leaves a label blank takes its term's. `only` has the
    hashes of the policies that are wanted, if not all are.
    """
    optional = [*LABELS, *(name for name in keep if name.startswith("dimension"))]
    filled = policies.select(col(optional).is_not_null().any()).collect(engine="streaming")
    labels = [name for name in optional if filled[name].item() or name in keep]
    rows = policies.select(
        POLICY,
        col("portfolio", *labels).cast(pl.Categorical),
        EFFECTIVE,
        ends(settings),
        PREMIUM,
        "acquisition",
        *(name for name in keep if name not in labels),
    ).collect(engine="streaming")
    # A filter within the scan would build its set of policies again for every file.
    rows = rows if only is None else rows.filter(rows["policy"].is_in(only.implode()))
    placed = _with_cancellations_placed(_with_terms(rows), settings)
    return placed.lazy().with_columns(map(_of_term, labels)).collect(engine="streaming") if labels else placed


def cohort(rows: pl.DataFrame) -> list[str]:
    """The columns that decide a row's group, with the year in which its term starts."""
    return [name for name in ("portfolio", *LABELS) if name in rows.columns]


def with_group(sums: pl.DataFrame) -> pl.DataFrame:
    """Names the group of rows that have `cohort`'s columns and `term_start`. It is for sums, as text is slow."""
    sums = sums.with_columns(col(pl.Categorical).cast(pl.String))
    sums = sums.with_columns(pl.lit(None, pl.String).alias(name) for name in LABELS if name not in sums.columns)
    apart = pl.when(col("profitability") != "remaining").then("profitability")
    name = pl.concat_str("portfolio", START.dt.year(), apart, separator="-", ignore_nulls=True)
    return sums.with_columns(col("group_id").fill_null(name))


def group_names(policies: pl.LazyFrame) -> pl.Series:
    """The groups that the rows form, whatever their booking dates."""
    starts = policies.group_by(POLICY, "expiry_date", "portfolio", *LABELS).agg(term_start=EFFECTIVE.min())
    years = starts.select("portfolio", *LABELS, START.dt.truncate("1y")).unique()
    return with_group(years.collect(engine="streaming"))["group_id"]


def _with_terms(rows: pl.DataFrame) -> pl.DataFrame:
    keyed = rows.with_columns(term=col("policy") ^ ENDS.hash(1))
    starts = _least_by_key(keyed["term"].to_numpy(), keyed["effective_date"].to_physical().to_numpy())
    return keyed.with_columns(term_start=pl.Series(starts).cast(pl.Date))


def _least_by_key(keys: NDArray[np.uint64], values: NDArray[np.int32]) -> NDArray[np.int32]:
    """For each row, the least value of the rows with its key. A window function takes several times as long."""
    if not len(keys):
        return values
    # Sorting numbers is far quicker than sorting by them, so each row's number rides in its key's last bits.
    bits = np.uint64(len(keys).bit_length())
    packed = keys >> bits << bits | np.arange(len(keys), dtype=np.uint64)
    packed.sort()
    order = (packed & ((np.uint64(1) << bits) - np.uint64(1))).view(np.int64)
    ordered = keys[order]
    if (ordered[1:] < ordered[:-1]).any():
        again = ordered.argsort(kind="stable")
        order, ordered = order[again], ordered[again]
    firsts = np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1]]))
    least = np.empty_like(values)
    least[order] = np.minimum.reduceat(values[order], firsts).repeat(np.diff(firsts, append=len(keys)))
    return least


def _of_term(label: str) -> pl.Expr:
    """Profitability is judged once, when a contract is recognised (IFRS 17 paragraph 24)."""
    first = col(label).min_by(pl.when(col(label).is_not_null()).then(EFFECTIVE)).over("term", "portfolio")
    return first if label == "profitability" else col(label).fill_null(first)


def _with_cancellations_placed(rows: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """A cancellation whose expiry is the day of cancelling belongs to the term that it cuts short.

    Taken as a term of its own, its return premium would come off revenue at once while the policy went on earning.
    """
    no_days = (ENDS - EFFECTIVE).dt.total_days() <= int(settings.policies.expiry == "inclusive")
    returns = (PREMIUM < 0) & ((EFFECTIVE == START) | no_days)
    suspects = rows.lazy().filter(returns).select("policy").collect().to_series()
    if suspects.is_empty():
        return rows
    affected = rows["policy"].is_in(suspects.implode())
    own = rows.filter(affected).with_row_index().with_columns(alone=PREMIUM.max().over("term") <= 0)
    running = own.filter(~col("alone")).group_by("policy", "term").agg(START.min(), ENDS.min(), PREMIUM.sum())
    cut_on = pl.when(no_days).then(EFFECTIVE).otherwise(ENDS)
    cuts = (
        own.filter(returns)
        .join(running, on="policy", suffix="_cut")
        .filter(
            cut_on.is_between("term_start_cut", "ends_cut", closed="left"),
            no_days | (col("term_start_cut") == EFFECTIVE),
            # On a renewal date, only a full refund is surely of the new term and not of the one that expires.
            col("alone") | (no_days & ((PREMIUM + col("premium_cut")).abs() < HALF_A_CENT)),
        )
        .sort("term_start_cut", "ends_cut")
        .unique("index", keep="last")
        .select("index", effective_date=cut_on, ends="ends_cut", term="term_cut", term_start="term_start_cut")
    )
    if cuts.is_empty():
        return rows
    return pl.concat([rows.filter(~affected), own.update(cuts, on="index").select(rows.columns)])
