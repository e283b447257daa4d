"""Synthetic policy and claim records: small ones written out, and untidy ones drawn at random."""

import random
from datetime import date, timedelta

from tests.support import close, flat_market, month_ends, settings_text

TRANSITION, RUN_OFF = date(2022, 12, 31), date(2025, 12, 31)
LINES = ("auto", "home")
STORM = date(2023, 9, 14)
PATTERNS = [
    {"segment": segment, "age_months": age, "cumulative_paid": paid}
    for segment in LINES
    for age, paid in ((12, 0.5), (24, 0.8), (36, 1.0))
]
AS_WRITTEN = '[policies]\npremium_cash = "as_written"\n'


def moving_market(last, level=0.03, first=TRANSITION):
    """Sloped, and different at each month-end."""
    return [
        {"date": day, "index": "risk_free", "term": term, "rate": level + 0.001 * (number % 7) + 0.0008 * term}
        for number, day in enumerate(month_ends(first, last))
        for term in (1, 30)
    ]


def closed(last="2023-12-31", frequency="annual", defaults="", rest="", calendar="", **inputs):
    """At nil interest, unless it is given a market. With no receipts, premium is received as it is written."""
    as_written = "policies" in inputs and "receipts" not in inputs and "[policies]" not in rest
    settings = settings_text(TRANSITION, frequency, calendar, defaults, AS_WRITTEN * as_written + rest)
    given = {"market": flat_market(0, TRANSITION, last), "patterns": PATTERNS} | inputs
    return close(settings, last, **{name: rows for name, rows in given.items() if rows is not None})


def row(book, table, group, day="2023-12-31", **where):
    return book.table(table, group_id=group, valuation_date=day, **where).row(0, named=True)


def figures(book, table, group, *columns, day="2023-12-31", **where):
    return [row(book, table, group, day, **where)[column] for column in columns]


def income(book, line, **where):
    return book.total("statements", line=line, **where)


def cash(book, **where):
    """Received less paid, over all closes."""
    return book.total("movements", account="cash", **where)


def untidy(seed, first_start=date(2021, 9, 1), count=8):
    """Inputs that are all settled by `RUN_OFF`. Terms start from `first_start` until the middle of 2024."""
    draw = random.Random(seed)
    policies, transactions = [], []
    for number in range(count):
        start, line = _after(first_start, draw, 0, 200), LINES[number % 2]
        while start < date(2024, 7, 1):
            term = _term(draw, f"P{number}", line, start)
            policies += term
            for _ in range(draw.randrange(3)):
                transactions += _claim(draw, f"C{len(transactions)}", term[0])
            start = term[0]["expiry_date"]
    return {
        "policies": policies,
        "receipts": [receipt for policy in policies for receipt in _receipts(draw, policy)],
        "claim_transactions": transactions,
        "ultimates": _reviews(draw, first_start.year),
        "loss_ratios": [
            {"valuation_date": day, "portfolio": line, "loss_ratio": draw.choice([0.6, 0.8, 1.1])}
            for day in (TRANSITION, date(2023, 8, 15), date(2024, 3, 31))
            for line in LINES
        ],
    }


def _after(day, draw, least, most):
    return day + timedelta(draw.randint(least, most))


def _term(draw, policy, line, start):
    """Booked early or late, and then perhaps endorsed or cancelled, which is booked later still."""
    days, premium, booked = draw.choice([182, 365]), draw.randint(500, 3000), _after(start, draw, -40, 60)
    rows = [(booked, start, premium)]
    for change in draw.sample([0.3, -0.2, None, None], 2) + draw.sample([-0.8, None, None, None], 1):
        if change:
            passed = draw.randrange(1, days)
            effective = start + timedelta(passed)
            amount = round(change * premium * (1 - passed / days), 2)
            rows.append((max(booked, _after(effective, draw, -20, 100)), effective, amount))
    term = {"policy_id": policy, "portfolio": line, "expiry_date": start + timedelta(days)}
    return [
        term | {"booked_date": booked, "effective_date": day, "premium": float(amount), "acquisition": amount / 8}
        for booked, day, amount in rows
    ]


def _receipts(draw, policy):
    """Two instalments, the first of which may come before the policy is booked. Refunds come last."""
    booked = policy["booked_date"]
    waits = [(-15, 30), (30, 100)] if policy["premium"] > 0 else [(101, 130)]
    amount = policy["premium"] / len(waits)
    return [{"date": _after(booked, draw, *wait), "policy_id": policy["policy_id"], "amount": amount} for wait in waits]


def _claim(draw, claim, term):
    """Reserved, paid in part and closed. It may then be reopened and paid again, or bring in some salvage."""
    start, end = term["effective_date"], term["expiry_date"]
    in_storm = start <= STORM < end and draw.random() < 0.6
    accident = (
        STORM if in_storm else _after(start, draw, 0, min((end - start).days - 1, (date(2024, 12, 31) - start).days))
    )
    size = draw.choice([100, 400, 1500]) * draw.uniform(0.5, 1.5)
    steps = [(0, 0.8), (0.3, 0.9), (0.7, 0), *draw.choice([[], [(0, 0.4), (0.5, 0)], [(-0.2, 0)]])]
    facts = {"claim_id": claim, "segment": term["portfolio"], "accident_date": accident}
    unnamed = term["portfolio"] == "auto" and draw.random() < 0.2
    facts |= {"policy_id": None if unnamed else term["policy_id"], "event": "storm" if in_storm else None}
    rows, day, reserve = [], max(accident, term["booked_date"]), 0
    for paid, left in steps:
        day = _after(day, draw, 1, 55)
        rows.append(facts | {"booked_date": day, "paid": paid * size, "reserve_change": left * size - reserve})
        reserve = left * size
    return rows


def _reviews(draw, first_year):
    """Some fall between closes. The oldest year is only in the last, which leaves nothing to pay."""
    days = [TRANSITION, date(2023, 5, 31), date(2023, 12, 31), date(2024, 8, 31), RUN_OFF]
    return [
        {"valuation_date": day, "segment": line, "accident_year": year, "ibnr": draw.randint(0, 900) * (day < RUN_OFF)}
        for day in days
        for line in LINES
        for year in range(first_year if day == RUN_OFF else max(first_year, TRANSITION.year), day.year + 1)
    ]
