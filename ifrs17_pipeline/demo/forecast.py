"""The new business that the synthetic insurer plans to write, for its three-year forecast."""

from datetime import date

import polars as pl

from ifrs17_pipeline.demo._book import CLOSES, TRANSITION, DemoBook, Part
from ifrs17_pipeline.demo.records import COMMISSION, GROWTH, MAINTENANCE, PORTFOLIOS

FORECAST_TO = date(CLOSES[-1].year + 3, 12, 31)


@Part
def forecast(book: DemoBook) -> None:
    rows = [
        {
            "portfolio": name,
            "period_start": date(year, 1, 1),
            "period_end": date(year, 12, 31),
            "premium": round(premium * GROWTH ** (year - TRANSITION.year), -5),
            "loss_ratio": loss_ratio,
            "acquisition_ratio": COMMISSION,
            "maintenance_ratio": MAINTENANCE,
        }
        for name, (premium, loss_ratio) in PORTFOLIOS.items()
        for year in range(TRANSITION.year + 1, FORECAST_TO.year + 1)
    ]
    book.add_input("planned_business", "forecast", pl.DataFrame(rows))
    book.add_settings('[forecast]\ntreaties = "renew"')
