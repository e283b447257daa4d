"""New contracts, and the timing of the CSM and of the acquisition asset."""

from collections.abc import Iterator

import polars as pl

from ifrs17_pipeline.reports.exhibit import Exhibit
from ifrs17_pipeline.reports.figures import SIDES, Figures, Sums, as_presented
from ifrs17_pipeline.reports.wording import Wording
from ifrs17_pipeline.schemas.ledger.disclosures import NEW_CONTRACT_LINES

BANDS = ((1, 1), (2, 2), (3, 3), (4, 4), (5, 5), (6, 10), (11, None))


def new_contracts(figures: Figures, say: Wording) -> Iterator[Exhibit]:
    """IFRS 17 paragraphs 107 and 108(b), for the year to date."""
    columns = [as_presented(pl.col("year_to_date")).filter(onerous=onerous) for onerous in (False, True)]
    sums = Sums(figures["new_contracts"], ["side", "line"], columns)
    for year, side in ((year, side) for year in figures.years[:1] for side in SIDES if sums.under(side)):
        header = [say(f"not_onerous_{side}"), say(f"onerous_{side}"), say("total")]
        table = Exhibit(
            say(f"new_contracts_{side}"), header, "107", say.period(year.opening, year.close), adds_across=True
        )
        rows = [row for line in NEW_CONTRACT_LINES for row in table.line(say.caption(line, side), sums(side, line))]
        if rows:
            table.total(say(f"new_loss_{side}"), rows)
            yield table


def csm_release(figures: Figures, say: Wording) -> Iterator[Exhibit]:
    """IFRS 17 paragraph 109."""
    header, columns = _in_bands(figures["csm_release"], as_presented(pl.col("amount")), say)
    sums = Sums(figures["csm_release"], ["side"], columns)
    note = say("csm_release_note") + f" {say('csm_undated_note')}" * (say("undated") in header)
    table = Exhibit(say("csm_release"), header, "109", note=note, adds_across=True)
    if [row for side in SIDES for row in table.line(say(side), sums(side), key=side)]:
        yield table


def acquisition_timing(figures: Figures, say: Wording) -> Iterator[Exhibit]:
    """IFRS 17 paragraph 109A."""
    header, columns = _in_bands(figures["acquisition_asset"], pl.col("amount"), say)
    table = Exhibit(say("acquisition_timing"), header, "109A", adds_across=True)
    if table.line(say.caption("acquisition_asset"), Sums(figures["acquisition_asset"], [], columns)()):
        yield table


def _in_bands(rows: pl.DataFrame, amount: pl.Expr, say: Wording) -> tuple[list[str], list[pl.Expr]]:
    """The header and the columns of amounts by `year`, with one for those that have none."""
    year = pl.col("year")
    header = [*(say("year_n", n=a) if a == b else say("years", a=a, b=b) for a, b in BANDS[:-1]), say("later")]
    columns = [amount.filter(year.is_between(first, last or year)) for first, last in BANDS]
    if len(rows.filter(year.is_null(), amount != 0)):
        header, columns = [*header, say("undated")], [*columns, amount.filter(year.is_null())]
    return [*header, say("total")], columns
