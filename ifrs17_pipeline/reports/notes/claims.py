"""Claims development and the maturity of cash flows."""

from collections.abc import Iterator

import polars as pl

from ifrs17_pipeline.curves.kernel import Floats
from ifrs17_pipeline.reports.exhibit import Exhibit
from ifrs17_pipeline.reports.figures import SIDES, Figures, Sums, as_presented
from ifrs17_pipeline.reports.wording import Wording

MOST_ACCIDENT_YEARS = 10
MATURITY_YEARS = range(1, 7)


def claims_development(figures: Figures, say: Wording) -> Iterator[Exhibit]:
    """IFRS 17 paragraph 130: a triangle for each side, and their reconciliation to the carrying amount."""
    parts = figures["claims_development"].partition_by("side", as_dict=True)
    sides = [side for side in SIDES if (side,) in parts]
    for side in sides:
        yield _triangle(parts[side,], side, figures, say)
    if sides:
        yield _to_carrying_amount(figures, say)


def maturity(figures: Figures, say: Wording) -> Iterator[Exhibit]:
    """IFRS 17 paragraph 132(b)(ii)."""
    by_year = [pl.col("present_value").filter(year=year) for year in MATURITY_YEARS]
    flows = Sums(figures["maturity_analysis"], ["side", "liability"], by_year)
    header = [*(say("year_n", n=year) for year in MATURITY_YEARS[:-1]), say("later"), say("total")]
    table = Exhibit(say("maturity"), header, "132", note=say("maturity_note"), adds_across=True)
    rows = [
        row
        for side in SIDES
        for liability in ("lrc", "lic")
        for row in table.line(say.caption(liability, side), flows(side, liability))
    ]
    if rows:
        table.total(say("net_outflow"), rows)
        yield table


def _triangle(estimates: pl.DataFrame, side: str, figures: Figures, say: Wording) -> Exhibit:
    this_year, accident_year = figures.calendar.accident_year(figures.day), pl.col("accident_year")
    estimates = estimates.with_columns(as_presented(pl.col("paid", "ultimate")))
    known = estimates["accident_year"].unique().sort().to_list()
    years = [year for year in known if year > this_year - MOST_ACCIDENT_YEARS]
    earlier = [accident_year <= this_year - MOST_ACCIDENT_YEARS] if years != known else []
    header = [*(say("earlier") for _ in earlier), *map(str, years), say("total")]
    note = say(
        "development_note" if figures.day.month == 12 - figures.calendar.accident_lead else "development_note_interim",
        day=say.day(figures.day),
    )
    table = Exhibit(say(f"development_{side}"), header, "130", note=note, adds_across=True)

    # One portfolio's missing history leaves the whole cell blank.
    complete = pl.when(pl.col("ultimate").is_not_null().all()).then(pl.col("ultimate").sum())
    cells = estimates.group_by("accident_year", "estimate_year").agg(complete)
    ultimate = {(year, estimated - year): value for year, estimated, value in cells.rows()}
    for age in range(this_year - min(years, default=this_year + 1) + 1):
        values = [ultimate.get((year, age)) for year in years]
        if any(value is not None for value in values):
            label = say("years_later", n=age) if age > 1 else say(f"years_later_{age}")
            table.memo(label, [*(None for _ in earlier), *values, None])

    columns = [*earlier, *(accident_year == year for year in years)]
    latest = estimates.filter(estimate_year=this_year)
    estimate, paid = (
        latest.select(pl.col(name).filter(column).sum().alias(str(n)) for n, column in enumerate(columns)).to_numpy()[0]
        for name in ("ultimate", "paid")
    )
    rows = table.opening(say("current_estimate"), estimate) + table.line(say(f"paid_{side}"), -paid, always=True)
    table.total(say(f"unpaid_{side}"), rows)
    return table


def _to_carrying_amount(figures: Figures, say: Wording) -> Exhibit:
    """Each line is measured on its own, and together they must come to the balances."""
    latest = figures["claims_development"].filter(estimate_year=figures.calendar.accident_year(figures.day))
    flows, balances = figures["maturity_analysis"].filter(liability="lic"), figures["balances"]
    incurred, other = pl.col("lic_pv") + pl.col("lic_ra"), figures["other_incurred"]
    present = {*figures["claims_development"]["side"], *balances.filter(incurred != 0)["side"]}
    sides = [side for side in SIDES if side in present]

    def by_side(frame: pl.DataFrame, amount: pl.Expr) -> Floats:
        return Sums(frame, [], [as_presented(amount).filter(side=side) for side in sides])()

    lines = {
        "triangle_unpaid": by_side(latest, pl.col("unpaid")),
        "other_claim_flows": by_side(other.filter(line="other_claim_flows"), pl.col("amount")),
        "commissions_payable": by_side(other.filter(line="commissions_payable"), pl.col("amount")),
        "discounting": by_side(flows, pl.col("present_value") - pl.col("undiscounted")),
        "manual_claims": by_side(other.filter(line="manual_claims"), pl.col("amount")),
        "lic_ra": by_side(balances, pl.col("lic_ra")),
    }
    table = Exhibit(say("development_to_lic"), [say(side) for side in sides], "130")
    rows = [row for name, amounts in lines.items() for row in table.line(say.caption(name), amounts)]
    table.stated(say("lic_total"), by_side(balances, incurred), rows)
    return table
