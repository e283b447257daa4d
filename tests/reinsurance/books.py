"""Small synthetic books with treaties."""

from tests.support import close, flat_market, month_ends, settings_text

# Terms of 2023 and 2024 earn 10 a day on auto, and 5 a day on home.
POLICIES = """
    policy_id,portfolio,booked_date,effective_date,expiry_date,premium
    A1,auto,2023-01-01,2023-01-01,2024-01-01,3650
    A2,auto,2023-07-01,2023-07-01,2024-07-01,3660
    H1,home,2023-01-01,2023-01-01,2024-01-01,1825
"""
TRANSACTIONS = """
    claim_id,segment,accident_date,booked_date,paid,reserve_change,policy_id,event
    a,auto,2023-03-01,2023-03-10,0,1500,A1,
    a,auto,2023-03-01,2023-11-10,1200,-1200,A1,
    a,auto,2023-03-01,2024-02-10,400,-300,A1,
    b,auto,2023-09-14,2023-09-20,0,700,A2,storm
    b,auto,2023-09-14,2024-05-20,700,-700,A2,
    c,home,2023-09-15,2023-09-20,100,500,H1,storm
    c,home,2023-09-15,2024-03-20,500,-500,H1,storm
    d,home,2023-05-01,2023-05-05,50,0,H1,
"""
PATTERNS = [
    {"segment": segment, "age_months": age, "cumulative_paid": paid}
    for segment in ("auto", "home")
    for age, paid in ((12, 0.5), (24, 0.8), (36, 1.0))
]
AS_WRITTEN = '[policies]\npremium_cash = "as_written"\n'


def moving_market(last, level=0.03):
    days = month_ends("2022-12-31", last)
    return [
        {"date": day, "index": "risk_free", "term": term, "rate": level + 0.001 * (number % 7) + 0.0008 * term}
        for number, day in enumerate(days)
        for term in (1, 30)
    ]


def records(loss_ratio=0.6):
    ratios = [
        {"valuation_date": "2022-12-31", "portfolio": name, "loss_ratio": loss_ratio} for name in ("auto", "home")
    ]
    return {"policies": POLICIES, "claim_transactions": TRANSACTIONS, "loss_ratios": ratios}


def closed(last="2023-12-31", frequency="annual", defaults="", rest="", calendar="", **inputs):
    """At nil interest, unless it is given a market."""
    settings = settings_text("2022-12-31", frequency, calendar, defaults, AS_WRITTEN * ("policies" in inputs) + rest)
    return close(settings, last, **{"market": flat_market(0, "2022-12-31", last), "patterns": PATTERNS} | inputs)


def row(book, table, group, day="2023-12-31", **where):
    return book.table(table, group_id=group, valuation_date=day, **where).row(0, named=True)


def figures(book, table, group, *columns, day="2023-12-31", **where):
    return [row(book, table, group, day, **where)[column] for column in columns]


def income(book, line, **where):
    return book.total("statements", line=line, **where)


def cash(book, **where):
    """Received less paid, over all closes."""
    return book.total("movements", account="cash", **where)
