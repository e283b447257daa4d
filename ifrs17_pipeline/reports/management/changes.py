"""Why estimates and claims moved, what was expected of the period, and what is expected next."""

from collections.abc import Iterator

import polars as pl

from ifrs17_pipeline.forecast.variances import CAUSES
from ifrs17_pipeline.periods import month_end, month_number
from ifrs17_pipeline.reports.exhibit import Exhibit
from ifrs17_pipeline.reports.figures import SIDES, Figures, Sums
from ifrs17_pipeline.reports.management.results import beside, statement
from ifrs17_pipeline.reports.wording import Wording
from ifrs17_pipeline.schemas.forecast import CLAIM_CAUSES, OTHER_STEP

EFFECTS = ("pv_change", "ra_change", "csm_change", "profit_change")
EXPECTED_LINES = ("profit", "csm")


def estimate_changes(figures: Figures, say: Wording) -> Iterator[Exhibit]:
    """The year to date, with the steps of one name added up."""
    for year, side in ((year, side) for year in figures.years[:1] for side in SIDES):
        rows = figures["estimate_changes"].filter(pl.col("valuation_date") > year.opening, side=side)
        sums = Sums(rows, ["step"], list(map(pl.col, EFFECTS)))
        order = rows.group_by("step").agg(pl.col("order").min()).sort(pl.col("step") == OTHER_STEP, "order", "step")
        header, period = [say(name) for name in EFFECTS], say.period(year.opening, year.close)
        table = Exhibit(say(f"estimate_changes_{side}"), header, subtitle=period, note=say("estimate_changes_note"))
        labels = {step: say("other_steps") if step == OTHER_STEP else step for step in order["step"]}
        if parts := [row for step, label in labels.items() for row in table.line(label, sums(step))]:
            table.total(say("total"), parts)
            yield table


def claim_changes(figures: Figures, say: Wording) -> Iterator[Exhibit]:
    """The closes of the year that have this analysis: one that an earlier release locked has none."""
    for year in figures.years[:1]:
        rows = figures["claim_changes"].filter(pl.col("valuation_date") > year.opening)
        if rows.is_empty():
            return
        opening = figures.calendar.previous(min(rows["valuation_date"])) or year.opening
        columns = [pl.col("amount").filter(side=side) for side in SIDES]
        sums = Sums(rows, ["cause"], [*columns, pl.col("profit")])
        header = [*(say(side) for side in SIDES), say("claims_profit")]
        table = Exhibit(say("claim_changes"), header, "", say.period(opening, year.close), say("claim_changes_note"))
        if parts := [row for cause in CLAIM_CAUSES for row in table.line(say(f"claims_{cause}"), sums(cause))]:
            table.total(say("total"), parts)
            yield table


def against_expected(figures: Figures, say: Wording) -> Iterator[Exhibit]:
    """The period, beside the forecast made from the close before it."""
    for line in EXPECTED_LINES:
        rows = figures["against_expected"].filter(line=line)
        sums = Sums(rows, ["cause"], [pl.col("actual"), pl.col("expected")])
        period = say.period(figures.calendar.previous(figures.day) or figures.day, figures.day)
        table = Exhibit(say(f"expected_{line}"), [say("actual")], subtitle=period, note=say("expected_note"))
        table.gains = line == "profit"
        table.compare_with(say("expected"), say("difference"))
        causes = sorted(sums.under(), key=lambda cause: -abs(sums(cause)[0] - sums(cause)[1]))
        if parts := [row for name in causes for row in table.line(_cause(name, say), beside(*sums(name)))]:
            table.total(say("short_profit" if line == "profit" else "csm_movement"), parts)
            yield table


def _cause(name: str, say: Wording) -> str:
    """A step that belongs to no cause is one of its own."""
    return say(f"cause_{name}") if name in CAUSES else say.caption(name)


def outlook(years: pl.DataFrame, say: Wording) -> Iterator[Exhibit]:
    """The published forecast, by financial year."""
    if years.is_empty():
        return
    spans = years.select("year_end", "months").unique().sort("year_end").rows()
    header = [say.period(month_end(month_number(end) - months), end) for end, months in spans]
    sums = Sums(years, ["line"], [pl.col("amount").filter(year_end=end) for end, _ in spans])
    note = say("outlook_note", day=say.day(years["made_from"][0]))
    table = Exhibit(say("outlook"), header, note=note, mark=say("mark_forecast"))
    statement(table, sums, say)
    table.memo(say("outlook_liability"), sums("carrying_amount"))
    yield table
