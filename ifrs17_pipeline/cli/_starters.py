"""The small books that `ifrs17 init --kind` writes: short settings, and synthetic rows for a year after transition."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

SAMPLE = "synthetic sample"
LARGEST_SAMPLE = 100_000
"""In bytes. A larger file is not searched for sample rows."""

Rows = list[Sequence[object]]
"""A header, then its rows."""
MonthEnd = Callable[[int], date]
"""The month-end that many months after transition."""

OWN_CURVE = """
# The discount curve: the index `risk_free` of inputs/market, plus an illiquidity premium.
[curves.discount]
constant = 0.005
"""
PROPERTY_CASUALTY = """
# These hold for every portfolio. Set one again under [portfolios.NAME] to change it there.
[defaults]
model = "paa"
lic_curve = "{curve}"
lrc_curve = "{curve}"
risk_adjustment = 0.05  # a share of the present value of unpaid claims
oci = false  # true takes changes in discount rates to other comprehensive income

[policies]
expiry = "exclusive"  # or "inclusive", if a policy covers its expiry date
premium_cash = "receipts"  # or "as_written", if you have no extract of receipts
"""
LIFE = """
# These hold for every portfolio. Set one again under [portfolios.NAME] to change it there.
[defaults]
model = "gma"
lic_curve = "{curve}"
lrc_curve = "{curve}"
oci = false  # true takes changes in discount rates to other comprehensive income
discount_coverage_units = false
"""
CURVES = """
# The reference curves `risk_free`, `liquid` and `illiquid` need no settings. This adds a curve of your own.
[curves.own]
spreads = {{ corporate_a = 0.6, corporate_bbb = 0.4 }}
ratio = 0.75  # the share of the spread that is an illiquidity premium
ultimate_premium = 0.012
"""


@dataclass(frozen=True)
class Starter:
    """Its settings follow `[entity]` and `[calendar]`."""

    settings: str
    rows: Callable[[MonthEnd], dict[str, Rows]]

    def settings_text(self, curve: str | None) -> str:
        own = OWN_CURVE if "{curve}" in self.settings and not curve else ""
        return own + self.settings.format(curve=curve or "discount")

    def files(self, transition: date) -> dict[str, str]:
        from ifrs17_pipeline.periods import month_end, month_number

        tables = self.rows(lambda months: month_end(month_number(transition) + months))
        return {
            name: "".join(",".join(map(str, row)) + "\n" for row in [[*header, "note"], *([*r, SAMPLE] for r in rows)])
            for name, (header, *rows) in tables.items()
        }


def with_samples(root: Path) -> list[str]:
    """The inputs that still hold sample rows."""
    small = (path for path in root.glob("inputs/*.csv") if path.is_file() and path.stat().st_size < LARGEST_SAMPLE)
    return sorted(f"inputs/{path.name}" for path in small if SAMPLE.encode() in path.read_bytes())


def _market(end: MonthEnd) -> Rows:
    """Rates that rise by 2 basis points a month."""
    risk_free = {1: 0.03, 10: 0.034, 30: 0.036}
    spreads = {"provincial": 0.005, "corporate_a": 0.01, "corporate_bbb": 0.016}
    rows: Rows = [("date", "index", "term", "rate", "kind")]
    for month in range(13):
        rows += [(end(month), "risk_free", t, f"{rate + month * 0.0002:.4f}", "spot") for t, rate in risk_free.items()]
        if month % 3 == 0:
            rows += [(end(month), index, t, spread, "spread") for index, spread in spreads.items() for t in (1, 30)]
    return rows


def _property_casualty(end: MonthEnd) -> dict[str, Rows]:
    def day(month: int, of_month: int = 1) -> date:
        return end(month - 1) + timedelta(of_month)

    return {
        "market": _market(end),
        "policies": [
            ("policy_id", "portfolio", "booked_date", "effective_date", "expiry_date", "premium", "acquisition"),
            ("P-1", "auto", day(1), day(1), day(13), 12000, 1800),
            ("P-2", "auto", day(3, 20), day(4), day(16), 9000, 1350),
            ("P-1", "auto", day(7, 10), day(7), day(13), 600, 90),
        ],
        "receipts": [
            ("date", "policy_id", "amount"),
            (day(1, 15), "P-1", 12000),
            (day(4, 15), "P-2", 4500),
            (day(7, 25), "P-1", 600),
            (day(10, 15), "P-2", 4500),
        ],
        "claim_transactions": [
            ("claim_id", "segment", "policy_id", "accident_date", "booked_date", "paid", "case_reserve"),
            ("C-1", "auto", "P-1", day(5, 3), day(5, 9), 0, 3000),
            ("C-1", "auto", "P-1", day(5, 3), day(8, 2), 2600, 0),
            ("C-2", "auto", "P-2", day(5, 21), day(6, 4), 400, 2500),
        ],
        "ultimates": [
            ("valuation_date", "segment", "accident_year", "ibnr"),
            *((end(month), "auto", year, 2000) for month in (6, 12) for year in sorted({day(1).year, end(month).year})),
        ],
        "loss_ratios": [("valuation_date", "portfolio", "loss_ratio"), (end(0), "auto", 0.65)],
        "patterns": [
            ("segment", "age_months", "cumulative_paid"),
            *(("auto", age, paid) for age, paid in {12: 0.4, 24: 0.75, 36: 0.92, 48: 1}.items()),
        ],
    }


def _life(end: MonthEnd) -> dict[str, Rows]:
    start, amounts = end(0) + timedelta(1), {"claims": 7000, "maintenance": 600, "risk_adjustment": 400}
    group = f"term-{start.year}"
    projected: Rows = [("valuation_date", "group_id", "flow", "period_start", "period_end", "amount", "timing")]
    projected += [(start, group, "acquisition", start, end(12), 2000, "start")]
    for year in range(3):
        period = (end(12 * year) + timedelta(1), end(12 * year + 12))
        projected += [(start, group, "premium", *period, 10000, "start")]
        projected += [(start, group, flow, *period, amount, "uniform") for flow, amount in amounts.items()]
        projected += [(start, group, "coverage_units", *period, 100 - 5 * year, "uniform")]
    return {
        "market": _market(end),
        "groups": [("group_id", "portfolio", "recognition_date", "coverage_end"), (group, "term", start, end(36))],
        "projections": projected,
        "actuals": [
            ("date", "group_id", "flow", "amount"),
            (start, group, "premium", 10000),
            (start, group, "acquisition", 2000),
            *((end(month), group, "claims", amount) for month, amount in {4: 2500, 9: 4000}.items()),
            *((end(month), group, "maintenance", 160) for month in (3, 6, 9, 12)),
        ],
    }


STARTERS = {
    "property-casualty": Starter(PROPERTY_CASUALTY, _property_casualty),
    "life": Starter(LIFE, _life),
    "curves": Starter(CURVES, lambda end: {"market": _market(end)}),
}
