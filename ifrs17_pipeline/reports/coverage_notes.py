"""New contracts, the timing of the CSM and the acquisition asset, and sensitivity to discount rates."""

import re
from collections.abc import Iterator

import polars as pl

from ifrs17_pipeline.reports.exhibit import Exhibit
from ifrs17_pipeline.reports.figures import SIDES, Figures, Sums, as_presented
from ifrs17_pipeline.reports.wording import Wording
from ifrs17_pipeline.schemas.disclosures import NEW_CONTRACT_LINES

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
    sums = Sums(figures["csm_release"], ["side"], _in_bands(as_presented(pl.col("amount")), pl.col("years_ahead")))
    table = Exhibit(say("csm_release"), _band_header(say), "109", note=say("csm_release_note"), adds_across=True)
    if [row for side in SIDES for row in table.line(say(side), sums(side), key=side)]:
        yield table


def acquisition_timing(figures: Figures, say: Wording) -> Iterator[Exhibit]:
    """IFRS 17 paragraph 109A."""
    amount, year = pl.col("amount"), pl.col("expected_year")
    header, columns = _band_header(say), _in_bands(amount, year)
    if figures["acquisition_asset"].filter(year.is_null(), amount != 0).height:
        header, columns = [*header[:-1], say("undated"), header[-1]], [*columns, amount.filter(year.is_null())]
    table = Exhibit(say("acquisition_timing"), header, "109A", adds_across=True)
    if table.line(say.caption("acquisition_asset"), Sums(figures["acquisition_asset"], [], columns)()):
        yield table


def _in_bands(amount: pl.Expr, year: pl.Expr) -> list[pl.Expr]:
    return [amount.filter(year.is_between(first, last or year)) for first, last in BANDS]


def _band_header(say: Wording) -> list[str]:
    dated = [say("year_n", n=a) if a == b else say("years", a=a, b=b) for a, b in BANDS[:-1]]
    return [*dated, say("later"), say("total")]


def rate_sensitivity(figures: Figures, say: Wording) -> Iterator[Exhibit]:
    """IFRS 17 paragraph 128(a)(ii): parallel shifts of every curve."""
    changes = Sums(figures["sensitivities"], ["scenario"], [pl.col("change").filter(side=side) for side in SIDES])
    shifts = {
        (1 if found[1] == "up" else -1) * float(found[2]): name
        for name in changes.under()
        if (found := re.fullmatch(r"(up|down)_([\d.]+)bp", name))
    }
    header = [*map(say, SIDES), say("net")]
    table = Exhibit(say("sensitivity"), header, "128", note=say("sensitivity_note"), adds_across=True)
    for points in sorted(shifts, reverse=True):
        label = say("rates_up" if points > 0 else "rates_down", n=f"{abs(points):g}")
        table.line(label, changes(shifts[points]), always=True)
    if shifts:
        yield table
