"""A synthetic book of four portfolios with both liabilities, and ways to compare two closes of it."""

from datetime import date

from ifrs17_pipeline.assets import stages
from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.engine.cluster.parts import Parts
from ifrs17_pipeline.engine.engine import Engine
from ifrs17_pipeline.schedules.cluster import ClusterEngine
from ifrs17_pipeline.warehouse.store import DryStore
from ifrs17_pipeline.warehouse.tables import same_figures
from ifrs17_pipeline.warehouse.warehouse import Warehouse
from tests.support import flat_market, month_ends, settings_text, write_book

CLOSES = month_ends("2020-12-31", "2021-06-30", 3)
SEGMENTS = {"motor": 1000, "home": 700}
PORTFOLIOS = """
[portfolios.life]
model = "gma"
current_claims = "none"
[portfolios.treaties]
model = "gma"
current_claims = "none"
"""
GROUPS = """
group_id,portfolio,recognition_date,coverage_end,side,covers,recovery_share
term,life,2021-01-01,2022-12-31,issued,,
quota,treaties,2021-01-01,2022-12-31,held,term,0.5
cars,motor,2021-01-01,2021-12-31,issued,,
houses,home,2021-01-01,2021-12-31,issued,,
"""
# The premium, the claims and the last day. `term` is onerous, so that `quota` recovers a loss across portfolios.
CONTRACTS = {
    "term": (1000, 1400, "2022-12-31"),
    "quota": (600, 700, "2022-12-31"),
    "cars": (800, 500, "2021-12-31"),
    "houses": (300, 200, "2021-12-31"),
}


def mixed_book(root, rest=""):
    claims = [
        {"valuation_date": day, "segment": name, "accident_year": year, "paid": 50 * n, "unpaid": size - 40 * n}
        for n, day in enumerate(CLOSES, 1)
        for name, size in SEGMENTS.items()
        for year in range(2020, day.year + 1)
    ]
    projections = [
        {"valuation_date": "2021-01-01", "group_id": group, "flow": flow, "period_start": "2021-01-01"}
        | {"period_end": end, "amount": amount, "timing": timing}
        for group, (premium, cost, end) in CONTRACTS.items()
        for flow, amount, timing in [("premium", premium, "start"), ("claims", cost, "uniform")]
    ]
    defaults = 'oci = true\nrisk_adjustment = 0.05\nclaims_variation = 0.1\ncurrent_claims = "average_dates"'
    return write_book(
        root,
        settings_text(CLOSES[0], "quarterly", "", defaults, PORTFOLIOS + rest),
        market=flat_market(lambda day: round(0.02 + 0.001 * day.month, 3), "2019-12-31", "2021-06-30"),
        claims=claims,
        patterns=[
            {"segment": name, "age_months": 12 * n, "cumulative_paid": n / 4} for name in SEGMENTS for n in (1, 2, 3, 4)
        ],
        groups=GROUPS,
        projections=projections,
        actuals=[
            {"date": date(2021, 1, 1), "group_id": group, "flow": "premium", "amount": terms[0]}
            for group, terms in CONTRACTS.items()
        ],
    )


class InProcess:
    """Workers that need no broker. Each part has an engine of its own, as on another machine."""

    def __init__(self, root, alive=3):
        self.root, self.alive, self.orders = root, alive, []

    def count(self):
        return self.alive

    def compute(self, parts, run_id):
        self.orders.append(parts.order)
        book = Book(self.root)
        for part in range(parts.order.count):
            Parts(parts.folder).compute(Engine(book, stages(), DryStore(self.root / "warehouse")), part)
        return []


def closed_in_parts(root, workers, closes=CLOSES):
    engine = ClusterEngine(Book(root), stages(), Warehouse(root).store, workers)
    for stage in stages():
        engine.results(stage, closes)
    return engine


def differences(one, other, closes=CLOSES):
    """The tables whose figures differ between two engines."""
    return [
        (table.name, day)
        for day in closes
        for stage in stages()
        for table in stage.writes
        if not same_figures(one.table(table, day), other.table(table, day))
    ]
