"""The result against the plan and last year, and by quarter."""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np
import polars as pl

from ifrs17_pipeline.curves.kernel import Floats
from ifrs17_pipeline.ledger.statements import quarter_start
from ifrs17_pipeline.reports.exhibit import HALF_A_CENT, Exhibit
from ifrs17_pipeline.reports.figures import Figures, Sums, in_periods
from ifrs17_pipeline.reports.wording import Wording
from ifrs17_pipeline.schemas.ledger.tables import LINES, TOTALS


def result(figures: Figures, say: Wording) -> Iterator[Exhibit]:
    """The year to date, beside whichever of the plan and last year there is."""
    years = figures.like_for_like
    if not years or figures["statements"].is_empty():
        return
    stated, planned = Sums(figures["statements"], ["line"], in_periods(years)), _plan(figures, "year_to_date")
    table = Exhibit(say("result"), [say.period(years[0].opening, figures.day)])
    if planned:
        table.compare_with(say("plan"), say("against_plan"))
    for year in years[1:]:
        table.compare_with(say.period(year.opening, year.close), say("against_last_year"))

    def amounts(line: str) -> Floats:
        now, *before = stated(line)
        return beside(now, *([planned[line]] if planned else []), *before)

    statement(table, amounts, say)
    notes = [say("variance_note")] * bool(table.differences) + [say("plan_gaps")] * _has_gaps(table)
    table.note = " ".join([say("income_note"), *notes])
    yield table


def latest_against_plan(figures: Figures, say: Wording) -> Iterator[Exhibit]:
    """The period and the quarter, where they are not the year to date."""
    calendar, day = figures.calendar, figures.day
    spans = {calendar.previous(day): "period", quarter_start(calendar, day): "quarter_to_date"}
    for opening, span in spans.items():
        if opening and opening != calendar.year_start(day) and (planned := _plan(figures, span)):
            stated = Sums(figures["by_close"].filter(pl.col("valuation_date") > opening), ["line"], [pl.col("amount")])
            table = Exhibit(say("latest_plan"), [say("actual")], subtitle=say.period(opening, day))
            table.compare_with(say("plan"), say("against_plan"))
            statement(table, {line: beside(stated(line)[0], planned[line]) for line in LINES}.__getitem__, say)
            table.note = say("plan_gaps") * _has_gaps(table)
            yield table


def plan_by_portfolio(figures: Figures, say: Wording) -> Iterator[Exhibit]:
    rows = figures["plan_variances"].filter(span="year_to_date", line="profit")
    portfolios = rows.drop_nulls("portfolio").sort("portfolio")
    if portfolios["plan"].is_null().all():
        return
    table = Exhibit(
        say("plan_by_portfolio"), [say("actual")], subtitle=say.period(figures.years[0].opening, figures.day)
    )
    table.compare_with(say("plan"), say("against_plan"))
    parts = [
        row
        for name, actual, plan in portfolios["portfolio", "actual", "plan"].rows()
        for row in table.line(name, beside(actual, plan), key=name)
    ]
    whole = beside(*rows.filter(pl.col("portfolio").is_null())["actual", "plan"].row(0))
    if abs(centrally := whole[1] - sum(table.rows[part].values[1] for part in parts)) > HALF_A_CENT:
        parts += table.line(say("planned_centrally"), beside(0.0, centrally))
    table.given(say("short_profit"), whole, parts, "profit")
    table.note = say("plan_gaps") * _has_gaps(table)
    yield table


def quarters(figures: Figures, say: Wording) -> Iterator[Exhibit]:
    """The year to date and its comparative. They are added up from each close, so a locked one has its quarters too."""
    for year in figures.years:
        starts = {quarter_start(figures.calendar, day) for day in figures.closes(year)}
        spans = list(pairwise([*sorted(filter(None, starts)), year.close]))
        closes = figures["by_close"].filter(pl.col("valuation_date").is_between(year.opening, year.close, "right"))
        if len(spans) > 1 and len(closes):
            columns = [pl.col("amount").filter(pl.col("valuation_date").is_between(*span, "right")) for span in spans]
            header = [*(say.period(*span) for span in spans), say.period(year.opening, year.close)]
            table = Exhibit(say("quarters"), header, subtitle=header[-1], adds_across=True)
            statement(table, Sums(closes, ["line"], columns), say)
            yield table


def statement(table: Exhibit, amounts: Callable[[str], Floats], say: Wording) -> None:
    rows: dict[str, list[int]] = {}
    for line in LINES:
        label, values = say(f"brief_{line}"), amounts(line)
        if line in TOTALS:
            rows[line] = table.given(label, values, [row for part in TOTALS[line] for row in rows[part]], line)
        else:
            # A blank under a planned total shows why the column does not add up.
            rows[line] = table.line(label, values, line, line == LINES[0] or bool(np.isnan(values).any()))


def _plan(figures: Figures, span: str) -> dict[str, float | None]:
    """Empty if no line has one."""
    rows = figures.own("plan_variances").filter(span=span)
    return {} if rows["plan"].is_null().all() else dict(rows["line", "plan"].rows())


def beside(actual: float, *others: float | None) -> Floats:
    """A figure, and then each other one with the difference from it."""
    known = np.array(others, dtype=float)
    return np.append(actual, np.column_stack([known, actual - known]))


def _has_gaps(table: Exhibit) -> bool:
    return any(np.isnan(row.values).any() for row in table.rows)
