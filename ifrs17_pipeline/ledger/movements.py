"""Posts each model's workings to the ledger, and proves that the ledger reconciles."""

from collections.abc import Iterable, Mapping

import polars as pl

from ifrs17_pipeline.formulas import Model
from ifrs17_pipeline.formulas.figures import Post
from ifrs17_pipeline.schemas.ledger.tables import COMPONENT_BALANCES, MOVEMENTS
from ifrs17_pipeline.schemas.postings import COMPONENTS, MEMORANDA, TRANSITION

GROUP = ["portfolio", "group_id", "side"]
ENTRY = [*GROUP, "component", "step", "account"]
Workings = Mapping[Model, pl.DataFrame]

# Sums of doubles differ in their last digits, so "equal" allows this share of the amounts involved.
RELATIVE_TOLERANCE = 1e-10
ABSOLUTE_TOLERANCE = 1e-6


def period_movements(workings: Workings, already_posted: Workings) -> pl.DataFrame:
    """The movements since the previous close, whose workings are `already_posted` if they had the same opening."""
    earlier = [_post(*item).with_columns(-pl.col("amount")) for item in already_posted.items() if len(item[1])]
    return summed([*(_post(*item) for item in workings.items() if len(item[1])), *earlier])


def transition_movements(balances: pl.DataFrame) -> pl.DataFrame:
    """The entries that open the ledger."""
    opening = by_component(balances).with_columns(step=pl.lit(TRANSITION.name), account=pl.lit(TRANSITION.account))
    return summed([opening])


def component_balances(workings: Workings) -> pl.DataFrame:
    """Each group's closing balances, from the models' own measurements and not from the movements."""
    names = [*COMPONENTS, *MEMORANDA]
    measured = [
        model.completed(frame).select(*GROUP, *(_closing(model, name).alias(name) for name in names))
        for model, frame in workings.items()
        if len(frame)
    ]
    return pl.concat([COMPONENT_BALANCES.empty(), *measured]).group_by(GROUP).agg(pl.col(names).sum())


def unreconciled(opening: pl.DataFrame, movements: pl.DataFrame, closing: pl.DataFrame) -> list[str]:
    """Where opening + movements is not the closing balance: for each component, and for AOCI."""
    oci = movements.filter(account="insurance_finance_oci").with_columns(component=pl.lit("aoci"))
    entries = [
        by_component(opening, "aoci"),
        movements,
        oci,
        by_component(closing, "aoci").with_columns(-pl.col("amount")),
    ]
    gaps = _gaps(pl.concat(frame.select("group_id", "component", "amount") for frame in entries), "component")
    return [f"{group} {component}: opening + movements − closing = {gap:,.6f}" for group, component, gap in gaps]


def unbalanced_transfers(movements: pl.DataFrame) -> list[str]:
    """Where the transfers between a group's components do not sum to nil."""
    transfers = movements.with_columns(pl.when(account="transfer").then("amount").otherwise(0.0), size="amount")
    return [f"{group} {step}: the transfers sum to {gap:,.6f}" for group, step, gap in _gaps(transfers, "step", "size")]


def _gaps(entries: pl.DataFrame, by: str, size: str = "amount") -> list[tuple[str, str, float]]:
    sums = entries.group_by("group_id", by).agg(gap=pl.col("amount").sum(), size=pl.col(size).abs().sum())
    allowed = ABSOLUTE_TOLERANCE + RELATIVE_TOLERANCE * pl.col("size").max().over("group_id")
    return sums.filter(~(pl.col("gap").abs() <= allowed)).select("group_id", by, "gap").sort("group_id", by).rows()


def _amount(figure: str, post: Post) -> pl.Expr:
    """A null becomes NaN, so that the schema refuses what a sum would take as zero."""
    return post.sign * pl.col(figure).fill_null(float("nan"))


def _closing(model: Model, component: str) -> pl.Expr:
    parts = (_amount(name, post) for name, post in model.posts if (post.component, post.step) == (component, None))
    return sum(parts, pl.lit(0.0))


def _post(model: Model, workings: pl.DataFrame) -> pl.DataFrame:
    moving = {str(place): (name, post, post.step) for place, (name, post) in enumerate(model.posts) if post.step}
    amounts = model.completed(workings).select(
        *GROUP, **{n: _amount(name, post) for n, (name, post, _) in moving.items()}
    )
    labels = pl.DataFrame(
        [(n, post.component, step.name, step.account) for n, (_, post, step) in moving.items()],
        schema=["posting", "component", "step", "account"],
        orient="row",
    )
    by_group = amounts.group_by(GROUP).sum().unpivot(index=GROUP, variable_name="posting", value_name="amount")
    return by_group.filter(pl.col("amount") != 0).join(labels, on="posting")


def by_component(balances: pl.DataFrame, *memoranda: str) -> pl.DataFrame:
    """A row for each balance that is not nil."""
    long = balances.unpivot([*COMPONENTS, *memoranda], index=GROUP, variable_name="component", value_name="amount")
    return long.filter(pl.col("amount") != 0)


def summed(parts: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """Entries as rows of the ledger: one for each group, component and step that moved."""
    entries = pl.concat([MOVEMENTS.empty(), *(part.select(*ENTRY, "amount") for part in parts)])
    return entries.group_by(ENTRY).agg(pl.col("amount").sum()).filter(pl.col("amount") != 0)
