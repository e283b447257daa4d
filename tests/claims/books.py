"""Small books of incurred claims."""

from tests.support import close, flat_market, settings_text

HEADER = "valuation_date,segment,accident_year,paid,unpaid"
PATTERN = [
    {"segment": "auto", "age_months": age, "cumulative_paid": paid} for age, paid in {12: 0.4, 24: 0.8, 36: 1.0}.items()
]


def rows(text, header=HEADER):
    """CSV text from rows that are separated by white space."""
    return "\n".join([header, *text.split()]) + "\n"


def claims_book(defaults="", rate=0.05, frequency="annual", calendar="", rest="", transition="2020-12-31", **inputs):
    """Closes a book on a flat curve. Segment `auto` pays 40%, 40% and 20%, unless `patterns` is None."""
    inputs = {"patterns": PATTERN, "market": flat_market(rate, "2016-12-31", "2023-12-31")} | inputs
    settings = settings_text(transition, frequency, calendar, defaults, rest)
    return close(settings, **{name: given for name, given in inputs.items() if given is not None})


def step(book, name, **where):
    return book.total("movements", step=name, **where)


def by(book, table, key, column, **where):
    frame = book.table(table, **where)
    return {name: part[column].sum() for (name,), part in frame.group_by(key)}
