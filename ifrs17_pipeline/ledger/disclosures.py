"""Maps the ledger to the statement of financial position, the reconciliations and the analysis of income."""

import polars as pl

from ifrs17_pipeline.ledger.captions import income_lines, reconciliation_lines
from ifrs17_pipeline.ledger.currency import at_closing_rate
from ifrs17_pipeline.ledger.movements import ABSOLUTE_TOLERANCE, RELATIVE_TOLERANCE
from ifrs17_pipeline.schemas.catalog import steps
from ifrs17_pipeline.schemas.ledger.disclosures import ANALYSES, INCOME_ANALYSIS, ROLL_FORWARDS, SERVICE_SECTIONS
from ifrs17_pipeline.settings import Settings

PORTFOLIO = ["portfolio", "side"]
AMOUNTS = ["amount", "year_to_date"]
SECTION = pl.col("section")


def financial_position(balances: pl.DataFrame, rates: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Groups offset within a portfolio, but not between portfolios or sides (paragraph 78)."""
    portfolios = balances.group_by(PORTFOLIO).agg(pl.col("carrying_amount").sum(), exchange_rate=1.0)
    portfolios = at_closing_rate(portfolios, ["exchange_rate"], rates, settings)
    return settings.with_policy(portfolios, "model").with_columns(position=_position(pl.col("carrying_amount")))


def roll_forwards(
    opening: pl.DataFrame, movements: pl.DataFrame, closing: pl.DataFrame, earlier: pl.DataFrame, settings: Settings
) -> pl.DataFrame:
    """Both reconciliations. `earlier` is the previous close's, unless that was a year-end.

    The opening and closing lines are the measured balances, never a sum of the lines between them.
    """
    by_step = movements.group_by(*PORTFOLIO, "step", "component").agg(pl.col("amount").sum())
    lines = by_step.join(reconciliation_lines(), on=["step", "component"])
    parts = [
        _balance_lines(opening, "opening").with_columns(year_to_date=0.0 if len(earlier) else pl.col("amount")),
        lines.with_columns(year_to_date="amount"),
        _balance_lines(closing, "closing").with_columns(year_to_date="amount"),
        earlier.filter(SECTION != "closing").with_columns(amount=0.0),
    ]
    rows = settings.with_policy(pl.concat(part.select(ROLL_FORWARDS.dtypes.names()) for part in parts), "model")
    return _summed(rows.filter((pl.col("paragraph") == 100) | (pl.col("model") != "paa")), ROLL_FORWARDS.key)


def income_analysis(movements: pl.DataFrame, earlier: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Revenue under the PAA is one line: paragraph 106 analyses only that of the other models."""
    by_step = movements.group_by(*PORTFOLIO, "step", "account").agg(-pl.col("amount").sum())
    paa_revenue = (pl.col("model") == "paa") & (pl.col("account") == "insurance_revenue")
    lines = settings.with_policy(by_step.join(income_lines(), on="step"), "model").with_columns(
        line=pl.when(paa_revenue).then(pl.lit("paa_revenue")).otherwise("line"), year_to_date="amount"
    )
    return _summed(pl.concat([lines, earlier.with_columns(amount=0.0)], how="diagonal"), INCOME_ANALYSIS.key)


def unrolled(reconciliations: pl.DataFrame) -> list[str]:
    """Where the opening balance and the lines do not come to the closing one."""
    signed = reconciliations.with_columns(pl.col(AMOUNTS) * pl.when(SECTION == "closing").then(-1).otherwise(1))
    return _gaps(signed.with_columns(what=pl.format("paragraph {} {}", "paragraph", "balance")))


def untied(reconciliations: pl.DataFrame, income: pl.DataFrame, statements: pl.DataFrame) -> list[str]:
    """Where a reconciliation or the analysis of income differs from the statements."""
    issued, line, account = pl.col("side") == "issued", pl.col("line"), pl.col("account")
    finance = [pl.when(SECTION == "finance").then(line.replace({step.name: step.account for step in steps().values()}))]
    service = [pl.when(SECTION.is_in(SERVICE_SECTIONS)).then(pl.lit("insurance_service_result"))]
    gross = [
        pl.when(issued & (SECTION == "revenue")).then(pl.lit("insurance_revenue")),
        pl.when(issued & (SECTION == "service_expense")).then(pl.lit("insurance_service_expense")),
    ]
    stated = statements.group_by(*PORTFOLIO, "line").agg(pl.col(AMOUNTS).sum())
    coverage, measurement = (reconciliations.filter(paragraph=number) for number in ANALYSES)
    net_lines = ["insurance_service_result", "insurance_finance_pl", "insurance_finance_oci"]
    gross_lines = [*net_lines, "insurance_revenue", "insurance_service_expense"]
    outside_paa = stated.join(measurement, on=PORTFOLIO, how="semi")
    expenses = income.with_columns(-pl.col(AMOUNTS))
    by_account = [pl.when(issued & account.is_in(gross_lines[3:])).then(account), pl.lit("comprehensive_income")]
    compared = [
        _beside("paragraph 100", coverage, [*finance, *service, *gross], stated, gross_lines),
        _beside("paragraph 101", measurement, [*finance, *service], outside_paa, net_lines),
        _beside("income_analysis", expenses, by_account, stated, [*gross_lines[3:], "comprehensive_income"]),
    ]
    return _gaps(pl.concat(compared))


def _beside(
    name: str, expenses: pl.DataFrame, mapped_to: list[pl.Expr], stated: pl.DataFrame, lines: list[str]
) -> pl.DataFrame:
    """A disclosure's expenses with the statements' income, which they should cancel line by line."""
    own = (expenses.select(*PORTFOLIO, line.alias("line"), *AMOUNTS) for line in mapped_to)
    both = pl.concat([*own, stated]).filter(pl.col("line").is_in(lines))
    return both.with_columns(what=f"{name} against " + pl.col("line"))


def _gaps(rows: pl.DataFrame) -> list[str]:
    size = pl.max_horizontal(pl.col(AMOUNTS).abs()).sum()
    gaps = rows.group_by(*PORTFOLIO, "what").agg(pl.col(AMOUNTS).sum(), size=size)
    # The ledger allows each group its own last digits, and a portfolio has many groups.
    allowed = 1000 * ABSOLUTE_TOLERANCE + RELATIVE_TOLERANCE * pl.col("size").max().over("portfolio")
    wrong = gaps.filter(~pl.all_horizontal(pl.col(AMOUNTS).abs() <= allowed)).drop("size").sort(pl.all())
    return [
        f"{portfolio} ({side}) {what} is out by {amount:,.6f}, and by {year:,.6f} for the year"
        for portfolio, side, what, amount, year in wrong.rows()
    ]


def _position(carrying_amount: pl.Expr) -> pl.Expr:
    return pl.when(carrying_amount < 0).then(pl.lit("asset")).otherwise(pl.lit("liability"))


def _balance_lines(balances: pl.DataFrame, section: str) -> pl.DataFrame:
    loss = pl.col("loss_component") + pl.col("loss_recovery")
    wide = (
        balances.group_by(PORTFOLIO)
        .agg(pl.col(pl.Float64).sum())
        .with_columns(
            line=_position(pl.col("carrying_amount")),
            lrc_excluding_loss=pl.col("lrc") - loss,
            loss_component=loss,
            future_cash_flows=pl.col("lrc") - pl.col("lrc_ra") - pl.col("csm") + pl.col("lic_pv"),
            risk_adjustment=pl.col("lrc_ra") + pl.col("lic_ra"),
        )
    )
    return pl.concat(
        wide.unpivot(names, index=[*PORTFOLIO, "line"], variable_name="balance", value_name="amount").with_columns(
            paragraph=pl.lit(number, pl.Int64), section=pl.lit(section)
        )
        for number, names in ANALYSES.items()
    )


def _summed(rows: pl.DataFrame, key: tuple[str, ...]) -> pl.DataFrame:
    """Sums by line, without those that cancel to their last digits."""
    size = pl.max_horizontal(pl.col(AMOUNTS).abs()).sum()
    sums = rows.group_by(key).agg(pl.col(AMOUNTS).sum(), size=size)
    return sums.filter(pl.any_horizontal(pl.col(AMOUNTS).abs() > 1e-13 * pl.col("size"))).drop("size")
