"""Small books for the expense tests. Nothing is discounted unless a test gives a rate."""

import pytest

from ifrs17_pipeline.problems import CloseError, InputError
from tests.support import close, flat_market, settings_text

GROUPS = "group_id,portfolio,recognition_date,coverage_end,side\n"
ACTUALS = "date,group_id,flow,amount\n"
PROJECTIONS = "valuation_date,group_id,flow,period_start,period_end,amount,timing\n"
LEDGER = "date,cost_centre,account,amount,portfolio,group_id,abnormal\n"
RULES = "cost_centre,account,category,share,driver,behaviour,portfolio,effective_date\n"
DRIVERS = "period_start,period_end,driver,group_id,volume,normal_capacity\n"
FUTURE = "valuation_date,group_id,portfolio,expected_recognition,net_inflow,pending_share\n"
TERMS = (
    "group_id,agreement,payee,rate,slide,lower_loss_ratio,upper_loss_ratio,provisional_rate,settlement_date,"
    "treatment,premium_target,due_on_cancellation\n"
)


def approx(expected):
    return pytest.approx(expected, abs=1e-6)


def csv(header, *rows):
    """Rows may leave out their last cells."""
    return header + "".join(row + "," * (header.count(",") - row.count(",")) + "\n" for row in rows)


def yearly(group, flow, amount, years=(2021, 2022, 2023), on="2021-01-01"):
    return [f"{on},{group},{flow},{year}-01-01,{year}-12-31,{amount},end" for year in years]


def book(last="2021-12-31", frequency="annual", defaults="", rest="", calendar="", rate=0.0, **inputs):
    settings = settings_text(frequency=frequency, defaults=defaults, rest=rest, calendar=calendar)
    return close(settings, last, market=flat_market(rate, "2020-12-31", last), **inputs)


def refusal(**arguments):
    """The message with which a book is turned down, which must blame its input."""
    with pytest.raises((InputError, CloseError)) as raised:
        book(**arguments)
    assert getattr(raised.value, "blames_input", True)
    return str(raised.value)


def lines(closed, day="2021-12-31", column="year_to_date", **where):
    rows = closed.table("statements", valuation_date=day, **where)
    return dict(rows.select("line", column).group_by("line").sum().rows())


def steps(closed, component, through="2099-12-31", **where):
    """The movements of one component after transition, by step."""
    rows = closed.table("movements", component=component, **where)
    rows = rows.filter(rows["valuation_date"].cast(str) <= through, rows["step"] != "transition")
    return {
        step: amount
        for step, amount in rows.select("step", "amount").group_by("step").sum().rows()
        if abs(amount) > 1e-9
    }


def net_cash(closed):
    return closed.total("movements", account="cash")
