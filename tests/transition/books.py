"""Books for the tests of transition. Unless a test says otherwise, they open on 31 December 2021."""

import pytest

from tests.support import close, flat_market, settings_text

TRANSITION = "2021-12-31"
GROUPS = "group_id,portfolio,recognition_date,coverage_end,side,covers"


def estimate(group="G", dated=TRANSITION, years=(2022, 2023), **yearly):
    """The same amounts at the end of each year."""
    return [
        {"valuation_date": dated, "group_id": group, "flow": flow, "period_start": f"{year}-01-01"}
        | {"period_end": f"{year}-12-31", "amount": float(amount), "timing": "end"}
        for flow, amount in yearly.items()
        for year in years
    ]


def cash(*rows):
    return "\n".join(["date,group_id,flow,amount", *rows])


def stated(approach, group="G", **amounts):
    return {"group_id": group, "approach": approach} | amounts


def opened(*statements, defaults='model = "gma"', rest="", rate=0.05, last=TRANSITION, groups=(), **inputs):
    """A group G that covers 2021 to 2023, and by default expects claims of 100 and a risk release of 10 a year."""
    usual = {
        "market": flat_market(rate, "2020-12-31", last, 12),
        "groups": "\n".join([GROUPS, "G,life,2021-01-01,2023-12-31,issued,", *groups]),
        "projections": estimate(claims=100, risk_adjustment=10, coverage_units=1),
    }
    given = {"transition_groups": list(statements)} if statements else {}
    return close(settings_text(TRANSITION, defaults=defaults, rest=rest), last, **usual | given | inputs)


def balances(book, name, group="G"):
    """A balance at each close, from transition."""
    return book.table("balances", group_id=group)[name].to_list()


def assert_same_figures(from_inception, at_transition):
    """Every balance from transition on, and every later movement."""
    day = at_transition.closes[0]
    for name, key, days in [
        ("balances", ["group_id"], at_transition.closes),
        ("movements", ["group_id", "component", "step"], at_transition.closes[1:]),
    ]:
        expected, found = (_figures(book.table(name), key, days) for book in (from_inception, at_transition))
        assert expected, f"nothing to compare after {day}"
        cells = expected.keys() | found.keys()
        assert {c: found.get(c, 0) for c in cells} == pytest.approx({c: expected.get(c, 0) for c in cells}, abs=1e-8)


def _figures(table, key, days):
    return {
        (row["valuation_date"], *(row[name] for name in key), column): value
        for row in table.iter_rows(named=True)
        for column, value in row.items()
        if row["valuation_date"] in days and isinstance(value, float)
    }
