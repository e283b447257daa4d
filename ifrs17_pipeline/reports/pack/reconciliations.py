"""The roll-forwards of IFRS 17 paragraphs 100 and 101."""

from collections.abc import Iterator

import polars as pl

from ifrs17_pipeline.reports.exhibit import Exhibit
from ifrs17_pipeline.reports.figures import SIDES, Figures, Period, Sums, as_presented
from ifrs17_pipeline.reports.wording import Wording, in_caption_order
from ifrs17_pipeline.schemas.ledger.disclosures import ANALYSES, POSITIONS, SERVICE_SECTIONS


def roll_forwards(figures: Figures, say: Wording) -> Iterator[Exhibit]:
    """The year to date. At transition they hold the opening entries alone."""
    years = figures.years[:1] or [Period(figures.day, figures.day, "year_to_date")]
    return _roll_forwards(figures, years, say)


def comparative_roll_forwards(figures: Figures, say: Wording) -> Iterator[Exhibit]:
    return _roll_forwards(figures, figures.years[1:], say)


def _roll_forwards(figures: Figures, years: list[Period], say: Wording) -> Iterator[Exhibit]:
    for year in years:
        parts = (
            figures["roll_forwards"].filter(valuation_date=year.close).partition_by("side", "paragraph", as_dict=True)
        )
        for side, paragraph in ((side, paragraph) for side in SIDES for paragraph in ANALYSES):
            if (side, paragraph) in parts:
                yield _roll_forward(parts[side, paragraph], side, paragraph, year, say)


def _roll_forward(rows: pl.DataFrame, side: str, paragraph: int, year: Period, say: Wording) -> Exhibit:
    present = set(rows["balance"])
    balances = [name for name in ANALYSES[paragraph] if name in present]
    amount = as_presented(pl.col(year.column))
    sums = Sums(rows, ["section", "line"], [amount.filter(balance=name) for name in balances])
    table = Exhibit(
        say(f"roll_forward_{paragraph}_{side}"),
        [*(say.caption(name, side) for name in balances), say("total")],
        str(paragraph),
        subtitle=say.period(year.opening, year.close) if year.opening < year.close else say.day(year.close),
        note=say(f"roll_forward_note_{side}"),
        adds_across=True,
    )

    def lines(section: str) -> list[int]:
        names = in_caption_order(sums.under(section))
        return [row for name in names for row in table.line(say.caption(name, side), sums(section, name))]

    def positions(section: str) -> list[int]:
        """Portfolios that are assets, apart from those that are liabilities, if there are both (paragraph 99(b))."""
        names = POSITIONS if sums.under(section) == list(POSITIONS) else ()
        return [row for name in names for row in table.line(say(f"{section}_{name}"), sums(section, name), always=True)]

    opening = []
    if year.opening < year.close:
        label, apart = say("balance_at", day=say.day(year.opening, short=True)), positions("opening")
        opening = table.total(label, apart) if apart else table.opening(label, sums("opening"))
    service = []
    for section in SERVICE_SECTIONS:
        if section != "revenue":
            table.heading(say.caption(section, side))
        service += lines(section)
    result = table.total(say.caption("insurance_service_result", side), service, style="subtotal") if service else []
    income = result + lines("finance")
    changes = table.total(say("total_in_income"), income, style="subtotal") if income else []
    other = lines("other")
    table.heading(say("cash_flows"))
    paid = lines("cash")
    cash = table.total(say("total_cash_flows"), paid, style="subtotal") if len(paid) > 1 else paid
    label = say("balance_at", day=say.day(year.close, short=True))
    closing = table.stated(label, sums("closing"), opening + changes + other + cash)
    if apart := positions("closing"):
        table.split(closing, apart)
    return table
