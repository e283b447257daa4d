"""A synthetic reinsurance programme, renewed each year: a quota share, and a catastrophe cover that a storm pierces."""

from datetime import date

import polars as pl

from ifrs17_pipeline.demo._book import CLOSES, DemoBook, Part

NORTH, HARBOUR = "North Re (synthetic)", "Harbour Re (synthetic)"
QUOTA_SHARE = {"kind": "quota_share", "portfolios": "liability", "share": 0.25, "commission": 0.2, "reinsurer": NORTH}
CATASTROPHE = {
    "kind": "excess_of_loss",
    "portfolios": "property;auto",
    "held_portfolio": "property",
    "per": "event",
    "retention": 4e6,
    "limit": 12e6,
    "reinstatements": 1,
    "reinstatement_rate": 1.0,
}
CATASTROPHE_PREMIUM, PLACED = 1.8e6, {NORTH: 0.6, HARBOUR: 0.4}


@Part
def treaties(book: DemoBook) -> None:
    layer = [
        CATASTROPHE | {"reinsurer": name, "share": share, "premium": share * CATASTROPHE_PREMIUM}
        for name, share in PLACED.items()
    ]
    rows = [
        {"treaty_id": f"{name}-{year}", "start_date": date(year, 1, 1), "end_date": date(year, 12, 31)} | line
        for year in range(CLOSES[1].year, CLOSES[-1].year + 2)
        for name, lines in {"quota_share": [QUOTA_SHARE], "catastrophe": layer}.items()
        for line in lines
    ]
    book.add_input("treaties", "programme", pl.DataFrame(rows))
    book.add_input("reinsurers", "ratings", pl.DataFrame({"reinsurer": [NORTH, HARBOUR], "rating": ["AA", "A"]}))
    book.add_settings(
        """
        [reinsurance]
        non_performance = { AA = 0.001, A = 0.004 }
        """
    )
