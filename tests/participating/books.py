"""Participating books for tests. Contracts start on 1 January 2021, the day after transition."""

import tempfile
from datetime import date
from pathlib import Path

from ifrs17_pipeline.assets import stages
from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.engine.engine import Engine
from ifrs17_pipeline.problems import refuse
from ifrs17_pipeline.warehouse.store import DryStore
from tests.support import Closed, flat_market, settings_text, write_book

START = "2020-12-31"
NO_VOLATILITY = "count = 20\nrate_volatility = 0.0\nequity_volatility = 0.0"
NO_RATE_RISK = "count = 400\nrate_volatility = 0.0\nbond_term = 0"


def year_end(year):
    return f"{2020 + year}-12-31"


def projected(flow, year, amount, timing="end", group="G", dated=START, **more):
    """A row for a policy year, counted from 1."""
    period = {"period_start": f"{2020 + year}-01-01", "period_end": year_end(year)}
    return {
        "valuation_date": dated,
        "group_id": group,
        "flow": flow,
        **period,
        "amount": amount,
        "timing": timing,
    } | more


def shared(flow, year, amount, timing="end", minimum=0.0, dividend_class="C", **more):
    return projected(flow, year, float(amount), timing, minimum=float(minimum), dividend_class=dividend_class, **more)


def terms(sharing="dividends", assumed_return=0.05, **more):
    fixed = {"valuation_date": START, "dividend_class": "C", "identified_pool": True, "enforceable": True}
    return fixed | {"sharing": sharing, "assumed_return": assumed_return, "equity_share": 1.0} | more


def pool(year, fair_value, investment_return, transfers=0.0, **more):
    amounts = {"fair_value": fair_value, "investment_return": investment_return, "transfers": transfers}
    return {"valuation_date": year_end(year), "dividend_class": "C"} | {k: float(v) for k, v in amounts.items()} | more


def cash(day, flow, amount, group="G"):
    return {"date": day, "group_id": group, "flow": flow, "amount": float(amount)}


def group(years, name="G", first_year=1):
    dates = {"recognition_date": f"{2020 + first_year}-01-01", "coverage_end": year_end(years)}
    return {"group_id": name, "portfolio": "par"} | dates


class Measured(Closed):
    """Closes a book only as far as one stage. Any later table is computed when it is asked for."""

    def __init__(self, root, last, through):
        book = Book(root)
        refuse(book.problems())
        self.engine = Engine(book, stages(), DryStore(root))
        self.closes = book.calendar.closes(date.fromisoformat(last) if last else book.last_close())
        self.engine.results(next(stage for stage in stages() if stage.name == through), self.closes)

    def warnings(self, only=None):
        ours = [stage for stage in stages() if stage.group == "measurement" and only in (None, stage.name)]
        checks = [
            check for stage in ours for result in self.engine.results(stage, self.closes) for check in result.checks
        ]
        return {check.name: check.detail for check in checks if not check.passed}


def closed(
    inputs, rate=0.05, policy="", scenarios=NO_VOLATILITY, model="vfa", last=None, through="movements", **calendar
):
    text = settings_text(rest=f'[portfolios.par]\nmodel = "{model}"\n{policy}\n[scenarios]\n{scenarios}', **calendar)
    given = {name: rows for name, rows in inputs.items() if len(rows)}
    with tempfile.TemporaryDirectory() as folder:
        root = write_book(Path(folder), text, market=flat_market(rate, START, last or year_end(3)), **given)
        return Measured(root, last, through)


def valued(inputs, *arguments, **options):
    """The shared values after one year, without the ledger."""
    return closed(inputs, *arguments, last=year_end(1), through="participating_values", **options)


def figure(book, table, column, year, **where):
    return book.total(table, column, valuation_date=year_end(year), **where)


def line(book, name, year=None, **where):
    dated = {"valuation_date": year_end(year)} if year else {}
    return book.total("statements", line=name, **dated, **where)


def unit_linked_years(returns, fund=15_000.0, lives=100):
    """Like the IASB's example 9: a charge of 2% of the fund, one death a year, a death benefit of at least 170."""
    years = []
    for earned in returns:
        income = fund * earned
        fee = 0.02 * (fund + income)
        death = (fund + income - fee) / lives
        fund, lives = fund + income - fee - death, lives - 1
        years.append({"income": income, "fee": fee, "death": death, "top_up": max(170 - death, 0), "fund": fund})
    return years


def unit_linked(returns=(0.10, 0.08, 0.10), **more_terms):
    expected, actual = unit_linked_years([0.10] * 3), unit_linked_years(returns)
    paid = [cash(year_end(n), "investment_component", year["death"]) for n, year in enumerate(actual, 1)]
    return {
        "groups": [group(3)],
        "dividend_classes": [terms("unit_linked", 0.10, fee_rate=0.02, **more_terms)],
        "shared_projections": [
            shared("premium", 1, 15_000, "start"),
            *(shared("death_benefit", n, year["death"], minimum=170) for n, year in enumerate(expected, 1)),
            shared("maturity", 3, expected[2]["fund"]),
        ],
        "projections": [
            *(projected("risk_adjustment", n, amount) for n, amount in enumerate([12, 8, 5], 1)),
            *(projected("coverage_units", n, amount) for n, amount in enumerate([100, 99, 98], 1)),
        ],
        "underlying_items": [pool(n, y["fund"] * (n < 3), y["income"], y["fee"]) for n, y in enumerate(actual, 1)],
        "actuals": [
            cash("2021-01-01", "premium", 15_000),
            *paid,
            cash(year_end(3), "investment_component", actual[2]["fund"]),
            *(cash(year_end(n), "claims", year["top_up"]) for n, year in enumerate(actual, 1)),
        ],
    }


def endowment(returns=(0.05,) * 3, fee=0.0, guaranteed=0.02, name="G", first_year=1, **more_terms):
    """1,000 is paid in and returned after three years, with a guaranteed coupon. Dividends pay out the rest of 5%."""
    years = range(first_year, first_year + 3)
    scale = [("surrender", 1000 * guaranteed), ("dividend", max(1000 * (0.05 - fee - guaranteed), 0))]
    inputs = {
        "groups": [group(years[-1], name, first_year)],
        "dividend_classes": [terms(fee_rate=fee, **more_terms)],
        "shared_projections": [
            shared("premium", first_year, 1000, "start", group=name),
            *(shared(flow, year, amount, group=name) for year in years for flow, amount in scale),
            shared("maturity", years[-1], 1000, group=name),
        ],
        "underlying_items": [],
        "actuals": [cash(f"{2020 + first_year}-01-01", "premium", 1000, name)],
    }
    for year, earned in zip(years, returns, strict=False):
        taken = 1000 * (1 + earned) * fee / 1.05
        passed_on, last = 1000 * earned - taken, year == years[-1]
        inputs["underlying_items"].append(pool(year, 1000 * (not last), 1000 * earned, taken))
        inputs["actuals"] += [
            cash(year_end(year), "investment_component", passed_on + 1000 * last, name),
            cash(year_end(year), "claims", max(1000 * guaranteed - passed_on, 0), name),
        ]
    return inputs


def maturity_guarantee(minimum, **more_terms):
    """A unit-linked fund that is worth 100 after its first year, when it has ten years to run."""
    return {
        "groups": [group(11)],
        "dividend_classes": [terms("unit_linked", **more_terms)],
        "shared_projections": [
            shared("premium", 1, 100, "start"),
            shared("maturity", 11, 100 * 1.05**11, minimum=minimum),
        ],
        "underlying_items": [pool(1, 100, 0)],
        "actuals": [cash("2021-01-01", "premium", 100)],
    }
