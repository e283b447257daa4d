"""The `ifrs17a` sample of the installed lifelib, ten times over, and the same cash flows as a book."""

import shutil
from datetime import date
from importlib.util import find_spec
from pathlib import Path

import pandas as pd
import polars as pl

from benchmarks.books import write_book

COPIES = 10
PREMIUM_CUT = 0.04
"""Each copy's premiums are lower by this share, so that the later ones have a loss component to compare."""
WORKBOOKS = Path("Files", "ifrs17-template")
OPENING, CLOSES = date(2019, 12, 31), {2020: date(2020, 12, 31), 2021: date(2021, 3, 31)}
FLOWS = {
    "PR": "premium",
    "NIC": "claims",
    "ICO": "investment_component",
    "ACA": "acquisition",
    "AEA": "acquisition",
    "RA": "risk_adjustment",
    "CU": "coverage_units",
}
SETTINGS = """
[calendar]
transition_date = 2020-12-31
frequency = "quarterly"
[defaults]
model = "gma"
oci = true
lic_curve = "risk_free"
lrc_curve = "risk_free"
discount_coverage_units = true
timing = "end"
[portfolios.incurred]
model = "paa"
oci = false
"""


def write_sample(folder: Path) -> None:
    """A working copy of lifelib's library, in which each of the 18 groups has ten copies named NAME-0 to NAME-9."""
    shutil.copytree(Path(find_spec("lifelib").origin).parent / "libraries" / "ifrs17a", folder)
    for path in (folder / WORKBOOKS).glob("*_CH*.xlsx"):
        sheets = pd.read_excel(path, sheet_name=None)
        with pd.ExcelWriter(path) as writer:
            for name, rows in sheets.items():
                _copied(name, rows).to_excel(writer, sheet_name=name, index=False)


def _copied(sheet: str, rows: pd.DataFrame) -> pd.DataFrame:
    names = ["SystemName"] if sheet.startswith("GroupOf") else [*rows.filter(like="DataNode")]
    copies = []
    for number in range(COPIES if names else 1):
        copy = rows.assign(**{name: rows[name] + f"-{number}" for name in names})
        if kind := {"Cashflow": "AmountType", "Actual": "ValueType"}.get(sheet):
            amounts = [*copy.filter(regex=r"^Value(s\d+)?$")]
            copy[amounts] = copy[amounts].mul(1 - PREMIUM_CUT * number * (copy[kind] == "PR"), axis=0)
        copies.append(copy)
    return pd.concat(copies)


def write_as_book(sample: Path, root: Path) -> None:
    nodes, cells, cash = _nodes(sample), _by_close(sample, "NominalCashflows"), _by_close(sample, "Actuals")
    flows = _cash_flows(cells.join(nodes, on="DataNode"))
    cash = cash.join(nodes, on="DataNode").filter(pl.col("AocType") == "CF", pl.col("ValueType").is_in(list(FLOWS)))
    flow = pl.col("ValueType").replace_strict(FLOWS)
    cash = cash.select("incurred", date="close", group_id="DataNode", flow=flow, amount=_natural("Value", flow))
    groups = nodes.filter(pl.col("DataNode").is_in(flows["group_id"].implode())).select(
        "side",
        group_id="DataNode",
        portfolio=pl.when("incurred").then(pl.lit("incurred")).otherwise("portfolio"),
        recognition_date=date(2020, 1, 1),
        coverage_end=pl.when("incurred").then(date(2020, 12, 31)).otherwise(date(2021, 12, 31)),
    )
    inputs = {
        "market": _market(sample),
        "groups": groups.join(_covers(sample, nodes), on="group_id", how="left"),
        "transition_groups": groups.filter(pl.col("portfolio") != "incurred").select(
            "group_id", approach=pl.lit("full_retrospective")
        ),
        **_estimates(flows.filter(~pl.col("incurred"))),
        "actuals": cash.filter(~pl.col("incurred")).drop("incurred"),
        **_claims(flows.filter("incurred"), cash.filter("incurred")),
    }
    segments = inputs["claims"]["segment"].unique().sort().to_list()
    write_book(root, f"{SETTINGS}segments = {segments}\n", inputs)


def _sheet(sample: Path, workbook: str, sheet: str) -> pl.DataFrame:
    return pl.read_excel(sample / WORKBOOKS / f"{workbook}.xlsx", sheet_name=sheet, infer_schema_length=None)


def _by_close(sample: Path, prefix: str) -> pl.DataFrame:
    sheet = "Actual" if prefix == "Actuals" else "Cashflow"
    parts = [_sheet(sample, f"{prefix}_CH_{d.year}_{d.month}", sheet).with_columns(close=d) for d in CLOSES.values()]
    return pl.concat(parts, how="diagonal_relaxed")


def _nodes(sample: Path) -> pl.DataFrame:
    return pl.concat(
        _sheet(sample, "DataNodes_CH", f"GroupOf{kind}Contract").select(
            DataNode="SystemName",
            portfolio=f"{kind}Portfolio",
            side=pl.lit(side),
            incurred=pl.col("LiabilityType") == "LIC",
        )
        for kind, side in (("Insurance", "issued"), ("Reinsurance", "held"))
    )


def _covers(sample: Path, nodes: pl.DataFrame) -> pl.DataFrame:
    links = _sheet(sample, "DataNodeParameters_CH_2020_12", "InterDataNodeParameter")
    remaining = links.join(nodes.filter(~pl.col("incurred")), on="DataNode")
    return remaining.select(group_id="LinkedDataNode", covers="DataNode")


def _market(sample: Path) -> pl.DataFrame:
    """The sample's dollar curves are flat. Each quarter-end takes the latest, and the first serves at the opening."""
    curves = _sheet(sample, "YieldCurve", "YieldCurve").filter(Currency="USD")
    rates = curves.select(date=pl.date("Year", "Month", 1), rate="Values0").sort("date")
    days = pl.date_range(OPENING, CLOSES[2021], "1mo", eager=True).dt.month_end().to_frame("date")
    quotes = days.join_asof(rates, on="date").fill_null(strategy="backward").with_columns(index=pl.lit("risk_free"))
    return quotes.join(pl.DataFrame({"term": [1, 30]}), how="cross")


def _natural(amount: str, flow: pl.Expr) -> pl.Expr:
    """lifelib signs cash from the insurer's side. A book's amounts are positive in their natural direction."""
    inward = (flow == "premium") == (pl.col("side") == "issued")
    return pl.when(inward & (flow != "coverage_units")).then(amount).otherwise(-pl.col(amount))


def _cash_flows(cells: pl.DataFrame) -> pl.DataFrame:
    """A row a cell. A workbook's columns are the months from January of its year."""
    labels = ["DataNode", "AmountType", "AocType", "Novelty", "close", "side", "incurred"]
    long = cells.unpivot(pl.selectors.starts_with("Values"), index=labels).drop_nulls("value")
    month, flow = pl.col("variable").str.strip_prefix("Values").cast(int), pl.col("AmountType").replace_strict(FLOWS)
    start = pl.date(pl.col("close").dt.year() + month // 12, month % 12 + 1, 1)
    return long.select(
        "close",
        "incurred",
        step=pl.format("{} {}", "AocType", "Novelty"),
        group_id="DataNode",
        flow=flow,
        period_start=start,
        period_end=start.dt.month_end(),
        timing=pl.when(flow == "premium").then(pl.lit("start")).otherwise(pl.lit("end")),
        amount=_natural("value", flow),
    ).filter(pl.col("period_start").dt.year() <= 2021)


def _estimates(flows: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """Step BOP is new business, which with MC is the estimate that serves the period. CL, the closing one, has EV."""
    step, close = pl.col("step"), pl.col("close")
    day = pl.when(step == "CL C").then(close).otherwise(close.dt.truncate("1y"))
    dated = flows.filter(step != "EV N").with_columns(day=day)
    joins = (step == "BOP N") & (close == CLOSES[2021])
    key = ["group_id", "flow", "period_start", "period_end", "timing"]
    return {
        "projections": dated.group_by(*key, valuation_date="day").agg(pl.sum("amount")).sort(pl.all()),
        "new_business": dated.filter(joins).select(*key, "amount", issue_date="day"),
    }


def _claims(flows: pl.DataFrame, cash: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """The sample's groups of incurred claims are of one accident year, and are paid evenly over the next."""
    future = flows.filter(pl.col("period_start") > pl.col("close"), step="CL C", flow="claims")
    unpaid = future.group_by("group_id", valuation_date="close").agg(unpaid=pl.sum("amount"))
    paid = cash.filter(flow="claims").group_by("group_id", valuation_date="date").agg(paid=pl.sum("amount"))
    claims = unpaid.join(paid, on=["group_id", "valuation_date"], how="left").sort("valuation_date", "group_id")
    cumulative = pl.col("paid").fill_null(0).cum_sum().over("group_id")
    claims = claims.with_columns(paid=cumulative, segment="group_id", accident_year=2020)
    pattern = pl.select(age_months=pl.int_range(12, 25)).with_columns(cumulative_paid=pl.col("age_months") / 24)
    return {"claims": claims, "patterns": claims.select("segment").unique().join(pattern, how="cross")}
