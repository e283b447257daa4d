"""Sets the result against the plan. A figure that the plan does not cover in full has no plan, and no variance."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from datetime import date

import polars as pl
from polars import col

from ifrs17_pipeline.periods import month_number, month_number_of
from ifrs17_pipeline.problems import nearest, refuse_rows
from ifrs17_pipeline.schemas.ledger.management import PLAN_VARIANCES
from ifrs17_pipeline.schemas.ledger.tables import LINES, TOTALS

NIL = 0.005
ROUNDING = 0.001
"""The share of its largest part by which a plan's total may differ from its parts without a warning."""
REVENUE, EXPENSE = "insurance_revenue", "insurance_service_expense"

Owner = str | None
"""A portfolio, or the entity."""
Planned = dict[str, float | None]


def by_month(plan: pl.DataFrame) -> pl.DataFrame:
    first, last = month_number_of(col("period_start")), month_number_of(col("period_end"))
    fix = "Plan whole months."
    refuse_rows(plan.filter(col("period_start").dt.day() != 1), "{period_start} starts no month.", fix, "period_start")
    refuse_rows(plan.filter(last < first), "{period_end} is before {period_start}.", fix, "period_end")
    months = plan.with_columns(col("amount") / (last - first + 1), month=pl.int_ranges(first, last + 1)).explode(
        "month"
    )
    refuse_rows(
        months.filter(pl.len().over("portfolio", "line", "month") > 1).unique(["source_file", "source_row"]),
        "{line} from {period_start} to {period_end} shares a month with another row.",
        "Plan each month once: give a year or its parts, not both.",
        "period_start",
    )
    return months


@dataclass(frozen=True)
class Span:
    """The plan and the result of the same months."""

    given: Mapping[Owner, Planned]
    """The lines that the plan has rows for; None where those leave a month out."""
    actual: Mapping[Owner, Mapping[str, float]]

    @classmethod
    def of(cls, monthly: pl.DataFrame, stated: pl.DataFrame, opening: date, close: date) -> "Span":
        """`stated` has each `portfolio`, `line` and `actual`."""
        months = month_number(close) - month_number(opening)
        within = monthly.filter(col("month").is_between(month_number(opening) + 1, month_number(close)))
        sums = within.group_by("portfolio", "line").agg(pl.when(pl.len() == months).then(col("amount").sum()))
        given: dict[Owner, Planned] = defaultdict(dict)
        for owner, line, amount in sums.rows():
            given[owner][line] = amount
        actual: dict[Owner, dict[str, float]] = {
            owner: dict.fromkeys(LINES, 0.0) for owner in [None, *given, *stated["portfolio"]]
        }
        for portfolio, line, amount in stated.sort("portfolio")["portfolio", "line", "actual"].rows():
            actual[portfolio][line] += amount
            actual[None][line] += amount
        return cls(dict(given), actual)

    def variances(self, name: str) -> pl.DataFrame:
        plans = {owner: self._completed(owner, self.given.get(owner, {})) for owner in self.actual if owner is not None}
        rows = [
            (owner, name, line, self.actual[owner][line], amount, None)
            for owner, planned in [*plans.items(), (None, self._of_entity(plans))]
            for line in LINES
            for amount in [planned[line] if owner in self.given or (owner is None and self.given) else None]
        ]
        frame = pl.DataFrame(rows, PLAN_VARIANCES.dtypes, orient="row")
        return frame.with_columns(variance=col("actual") - col("plan"))

    def gaps(self) -> Iterator[str]:
        """Lines planned for only some of the months and, unless the entity has its own plan, unplanned portfolios."""
        for owner, given in sorted(self.given.items(), key=str):
            if partial := [line for line in LINES if line in given and given[line] is None]:
                yield f"{owner or 'The entity'} lacks some months of {', '.join(partial)}"
        if self.given and None not in self.given:
            active = (name for name, lines in self.actual.items() if name and max(map(abs, lines.values())) >= NIL)
            yield from (f"{name} has a result and no plan" for name in sorted(active) if name not in self.given)

    def contradictions(self) -> Iterator[str]:
        for owner, given in sorted(self.given.items(), key=str):
            name, planned = owner or "The entity", self._completed(owner, given)
            if (given.get(REVENUE) or 0) > 0 and (given.get(EXPENSE) or 0) > 0:
                yield f"{name} plans a positive {EXPENSE}, which is income"
            for line, parts in TOTALS.items():
                stated, used = given.get(line), planned[line]
                largest = max(abs(planned[part] or 0) for part in parts)
                if stated is not None and used is not None and abs(stated - used) > NIL + ROUNDING * largest:
                    yield f"{name} plans {line} of {stated:,.2f}, but its parts, which are used, come to {used:,.2f}"

    def _completed(self, owner: Owner, given: Planned) -> Planned:
        """A line with neither a plan nor a result does not arise, so it keeps no total from being added up."""
        planned = {line: given.get(line) for line in LINES}
        # Planned revenue will have its claims, even if none has come yet.
        idle = {line for line in LINES if line not in {*given, *TOTALS} and abs(self.actual[owner][line]) < NIL}
        idle -= {EXPENSE} if given.get(REVENUE) else set()
        # A total that is given may hold a plan for any line under it.
        idle -= {part for line in given for part in _under(line)}
        planned |= dict.fromkeys(idle, 0.0)
        for line, parts in TOTALS.items():
            if (total := _sum([planned[part] for part in parts])) is not None:
                planned[line] = total
        return planned

    def _of_entity(self, portfolios: Mapping[str, Planned]) -> Planned:
        """Its own rows, and for the other lines the sum of the portfolios."""
        own = self.given.get(None, {})
        sums = {line: _sum([planned[line] for planned in portfolios.values()]) for line in LINES}
        if not own:
            return sums
        # A sum of the portfolios' totals would leave out what the entity plans for their parts.
        named = {line for given in self.given.values() for line in given}
        usable = [line for line in named if not own.keys() & _under(line)]
        return self._completed(None, {line: sums[line] for line in usable} | own)


def unknown_portfolios(span: Span, known: Collection[str]) -> list[str]:
    unknown = sorted(name for name in span.given if name is not None and name not in known)
    return [f"The book has no portfolio {name!r} yet ({nearest(name, known).rstrip('.')})" for name in unknown]


def _under(line: str) -> set[str]:
    return {each for part in TOTALS.get(line, ()) for each in (part, *_under(part))}


def _sum(amounts: list[float | None]) -> float | None:
    known = [amount for amount in amounts if amount is not None]
    return sum(known, 0.0) if len(known) == len(amounts) else None
