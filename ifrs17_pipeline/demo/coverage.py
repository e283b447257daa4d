"""Synthetic remaining coverage: life groups and reinsurance held."""

from datetime import date

import numpy as np
import polars as pl

from ifrs17_pipeline.curves.kernel import Floats
from ifrs17_pipeline.demo._book import CLOSES, DemoBook, Part, seeded
from ifrs17_pipeline.periods import month_end, month_number

TIMINGS = {"premium": "start", "acquisition": "start"}
NOT_CASH = ["risk_adjustment", "coverage_units"]
Flows = dict[str, Floats]


class Groups:
    """Gathers the inputs. Flows are monthly amounts from the month of recognition."""

    def __init__(self) -> None:
        self.rows: dict[str, list[pl.DataFrame]] = {}

    def add(self, name: str, portfolio: str, recognised: date, flows: Flows, **more: object) -> None:
        months = max(map(len, flows.values()))
        group = {"group_id": name, "portfolio": portfolio, "recognition_date": recognised}
        self._keep("groups", pl.DataFrame([group | {"coverage_end": _end(recognised, months)} | more]))
        self.estimate(name, recognised, recognised, flows)

    def estimate(self, name: str, recognised: date, day: date, flows: Flows) -> None:
        rows = _monthly(name, recognised, flows).filter(pl.col("period_end") > day)
        self._keep("projections", rows.select(pl.lit(day).alias("valuation_date"), pl.all()))

    def join(self, name: str, day: date, flows: Flows) -> None:
        self._keep("new_business", _monthly(name, day, flows).select(pl.lit(day).alias("issue_date"), pl.all()))

    def settle(self, name: str, first_day: date, flows: Flows) -> None:
        """Cash as expected, except that claims and expenses vary."""
        rows = _monthly(name, first_day, flows).filter(~pl.col("flow").is_in(NOT_CASH))
        noise = pl.Series(seeded(f"{name} {first_day}").lognormal(0, 0.04, len(rows)))
        at_start = pl.col("timing") == "start"
        cash = rows.select(
            pl.when(at_start).then("period_start").otherwise("period_end").alias("date"),
            "group_id",
            "flow",
            (pl.col("amount") * pl.when(at_start).then(1).otherwise(noise)).round(2),
        )
        self._keep("actuals", cash.filter(pl.col("date") <= CLOSES[-1]))

    def _keep(self, input_name: str, rows: pl.DataFrame) -> None:
        self.rows.setdefault(input_name, []).append(rows)


@Part
def coverage(book: DemoBook) -> None:
    groups = Groups()
    _term_life(groups)
    _disability(groups)
    for input_name, frames in groups.rows.items():
        book.add_input(input_name, "coverage", pl.concat(frames, how="diagonal"))
    book.add_settings(
        """
        [portfolios.term_life]
        model = "gma"
        oci = true
        discount_coverage_units = true

        [portfolios.disability]
        model = "gma"

        [portfolios.disability_treaty]
        model = "gma"
        non_performance = 0.005
        """
    )


def _life(months: int, premium: float, loss_ratio: float) -> Flows:
    in_force = 0.994 ** np.arange(months)
    claims = loss_ratio * premium * in_force * np.linspace(0.85, 1.2, months)
    return {
        "premium": premium * in_force,
        "claims": claims,
        "maintenance": 0.07 * premium * in_force,
        "acquisition": np.array([5 * premium]),
        "risk_adjustment": 0.04 * claims,
        "coverage_units": 1e3 * premium * in_force,
    }


def _term_life(groups: Groups) -> None:
    """A closed group whose mortality improves, and an open cohort that takes new contracts each quarter."""
    first_day, flows, lighter = date(2022, 1, 1), _life(120, 9e5, 0.70), _life(120, 9e5, 0.68)
    groups.add("term_life-2022", "term_life", first_day, flows)
    groups.estimate("term_life-2022", first_day, date(2022, 12, 31), lighter)
    groups.settle("term_life-2022", first_day, lighter)
    for month in (1, 4, 7, 10):
        day, flows = date(2023, month, 1), _life(121 - month, 2.5e5, 0.69)
        if month == 1:
            groups.add("term_life-2023", "term_life", day, flows)
        else:
            groups.join("term_life-2023", day, flows)
        groups.settle("term_life-2023", day, flows)


def _disability(groups: Groups) -> None:
    """A group that is onerous from the start and then improves, with a 40% quota share that recovers its loss."""
    first_day, reviewed = date(2022, 1, 1), date(2023, 6, 30)
    first, second = _life(60, 4e5, 0.88), _life(60, 4e5, 0.85)

    def ceded(flows: Flows) -> Flows:
        shared = {flow: 0.4 * flows[flow] for flow in ("claims", "risk_adjustment", "coverage_units")}
        return shared | {"premium": 0.38 * flows["premium"]}

    groups.add("disability-2022", "disability", first_day, first)
    groups.add(
        "disability_treaty-2022", "disability_treaty", first_day, ceded(first), side="held", covers="disability-2022"
    )
    for name, flows in {"disability-2022": second, "disability_treaty-2022": ceded(second)}.items():
        groups.estimate(name, first_day, reviewed, flows)
        groups.settle(name, first_day, flows)


def _end(first_day: date, months: int) -> date:
    return month_end(month_number(first_day) + months - 1)


def _monthly(name: str, first_day: date, flows: Flows) -> pl.DataFrame:
    rows = [
        (name, flow, (end := _end(first_day, month)).replace(day=1), end, round(amount, 2), TIMINGS.get(flow, "mid"))
        for flow, amounts in flows.items()
        for month, amount in enumerate(amounts.tolist(), 1)
        if amount
    ]
    return pl.DataFrame(rows, ["group_id", "flow", "period_start", "period_end", "amount", "timing"], orient="row")
