"""Books for the tests of remaining coverage: small ones written out, and random ones."""

import math
import random
from dataclasses import dataclass, field
from datetime import date, timedelta

import polars as pl

from tests.coverage.reference import CASH, pieces
from tests.support import Closed, close, flat_market, month_ends, settings_text, write_book

POLICIES = {
    "plain": {"model": "gma", "oci": False, "discount_coverage_units": False},
    "elective": {"model": "gma", "oci": True, "discount_coverage_units": True},
    "simple": {"model": "paa", "late_premiums": "variance"},
    "patterned": {"model": "gma", "oci": True, "claims_payment_pattern": [0.5, 0.3, 0.2], "non_performance": 0.02},
    "financed": {"model": "paa", "financing_adjustment": True, "late_premiums": "variance"},
}
HEADERS = {
    "groups": "group_id,portfolio,recognition_date,coverage_end",
    "projections": "valuation_date,group_id,flow,period_start,period_end,amount,timing",
    "new_business": "issue_date,group_id,flow,period_start,period_end,amount,timing",
    "actuals": "date,group_id,flow,amount",
    "derecognitions": "date,group_id",
}


def small(defaults="", last="2021-12-31", rate=0.0, frequency="annual", calendar="", rest="", root=None, **inputs):
    """Closes a book that opens on 31 December 2020. An input given as text may leave out its usual header.

    With a `root`, it is kept there and published.
    """
    for name, rows in inputs.items():
        if isinstance(rows, str):
            lines = rows.split()
            inputs[name] = "\n".join(
                lines if "group_id" in lines[0] or name not in HEADERS else [HEADERS[name], *lines]
            )
    settings = settings_text(frequency=frequency, calendar=calendar, defaults=defaults, rest=rest)
    inputs["market"] = inputs.get("market") or flat_market(rate, "2019-12-31", last)
    if root:
        return Closed(write_book(root, settings, **inputs), last, publish=True)
    return close(settings, last, **inputs)


def line(book, name, **where):
    """A statement line at each close after transition."""
    rows = book.table("statements", line=name, **where)
    return [rows.filter(valuation_date=day)["amount"].sum() for day in book.closes[1:]]


def balance(book, name, **where):
    """A balance at each close after transition."""
    rows = book.table("balances", **where)
    return [rows.filter(valuation_date=day)[name].sum() for day in book.closes[1:]]


def spot(month, term_months):
    """A curve that slopes from 1 year to 30, and whose level and slope move every month."""
    short, long = 0.03 + 0.02 * math.sin(month), 0.06 + 0.04 * math.cos(month / 3)
    return short + (long - short) * (max(term_months, 12) - 12) / 348


@dataclass
class RandomBook:
    """Groups that are recognised in 2021 and have run off by `last`."""

    seed: int
    frequency: str
    basis: str
    last: date = date(2023, 12, 31)
    surprises: bool = True
    portfolios: tuple = tuple(POLICIES)
    size: int = 24
    groups: list = field(default_factory=list)
    projections: list = field(default_factory=list)
    actuals: list = field(default_factory=list)
    events: dict = field(default_factory=dict)

    def __post_init__(self):
        self.random = random.Random(self.seed)
        for number in range(self.size):
            self._add_group(f"G{number}", self.portfolios[number % len(self.portfolios)])

    def closed(self):
        market = [
            {"date": day, "index": "risk_free", "term": term, "rate": spot(12 * day.year + day.month, 12 * term)}
            for day in month_ends("2020-12-31", self.last)
            for term in (1, 30)
        ]
        tables = [
            f"[portfolios.{name}]\n" + "\n".join(f"{key} = {value!r}".lower() for key, value in POLICIES[name].items())
            for name in self.portfolios
        ]
        settings = settings_text("2020-12-31", self.frequency, f'basis = "{self.basis}"', rest="\n".join(tables))
        inputs = {"groups": self.groups, "projections": self.projections, "actuals": self.actuals}
        return close(settings, self.last, market=market, **inputs, **self.events)

    def add_events(self):
        """Contracts join a third of the groups, a quarter are derecognised, and every treaty covers a group."""
        issued = [group["group_id"] for group in self.groups if group["side"] == "issued"]
        for group in self.groups:
            group["covers"] = self.random.choice(issued) if group["side"] == "held" else None
        self.events["new_business"] = [
            {"issue_date": day, "group_id": group["group_id"], "flow": flow, "period_start": day, "timing": "uniform"}
            | {"period_end": group["coverage_end"], "amount": self.random.uniform(50, 150)}
            for group in self.groups[::3]
            for day in {self._day(date(2021, 7, 1), date(2021, 12, 31)) for _ in range(2)}
            for flow in ("premium", "claims")
        ]
        ended = {group["group_id"]: self._day(date(2022, 1, 1), self.last) for group in self.groups[::4]}
        self.events["derecognitions"] = [{"date": day, "group_id": name} for name, day in ended.items()]
        self.projections = [r for r in self.projections if r["valuation_date"] <= ended.get(r["group_id"], self.last)]
        return self

    def cash(self, *flows):
        """Each group's net receipts from some flows."""
        sides = pl.DataFrame(self.groups).select("group_id", "side")
        held = (pl.col("side") == "held") & (pl.col("flow") != "maintenance")
        receipt = pl.when((pl.col("flow") == "premium") != held).then("amount").otherwise(-pl.col("amount"))
        rows = pl.DataFrame(self.actuals).join(sides, on="group_id")
        return dict(rows.group_by("group_id").agg(receipt.filter(pl.col("flow").is_in(flows)).sum()).rows())

    def _day(self, first, last):
        day = first + timedelta(self.random.randrange((last - first).days + 1))
        month_end = month_ends(day, day)[0]
        return min(max(self.random.choice([day, day.replace(day=1), month_end]), first), last)

    def _add_group(self, name, portfolio):
        draw = self.random
        start = self._day(date(2021, 1, 1), date(2021, 6, 30))
        end = self._day(self.last - timedelta(120), self.last - timedelta(1))
        side = draw.choice(["issued", "issued", "held"])
        self.groups.append(
            {"group_id": name, "portfolio": portfolio, "recognition_date": start, "coverage_end": end, "side": side}
        )
        cuts = sorted({start, *(self._day(start + timedelta(5), end - timedelta(5)) for _ in range(4))})
        periods = list(zip(cuts, [*(day - timedelta(1) for day in cuts[1:]), end], strict=True))
        sizes = {"premium": 100, "claims": draw.uniform(45, 85), "maintenance": 6, "acquisition": 8}
        sizes |= {"investment_component": 7, "risk_adjustment": 4}
        if POLICIES[portfolio]["model"] == "gma" or draw.random() < 0.5:
            sizes["coverage_units"] = 10
        timings = {flow: draw.choice(["start", "mid", "end", "uniform"]) for flow in sizes}
        later = {self._day(start + timedelta(1), end) for _ in range(4)} if self.surprises else set()
        for dated in [start - timedelta(draw.choice([0, 0, 9])), *sorted(later)]:
            financial = draw.choice([None, None, "claims", "premium"])
            for flow, size in sizes.items():
                level, cause = size * draw.uniform(0.7, 1.3), "financial" if flow == financial else "estimate"
                for first, last in periods:
                    amount, timing = round(level * draw.uniform(0.8, 1.2), 2), timings[flow]
                    row = {"valuation_date": dated, "group_id": name, "flow": flow, "period_start": first}
                    self.projections.append(
                        row | {"period_end": last, "amount": amount, "timing": timing, "cause": cause}
                    )
        self._add_actuals(name, periods, sizes)

    def _add_actuals(self, name, periods, sizes):
        if self.surprises:
            cash = [
                (self._day(first, last), flow, round(sizes[flow] * self.random.uniform(0.8, 1.2), 2))
                for flow in CASH
                for first, last in periods
            ]
        else:
            expected = [p for row in self.projections if row["group_id"] == name for p in pieces(row, "issued")]
            cash = [(_last_day(piece.month), piece.flow, piece.amount) for piece in expected if piece.flow in CASH]
        self.actuals += [{"date": day, "group_id": name, "flow": flow, "amount": paid} for day, flow, paid in cash]


def _last_day(month):
    return date(month // 12, month % 12 + 1, 1) - timedelta(1)
