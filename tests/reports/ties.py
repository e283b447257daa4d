"""The tie-outs in SQL, apart from the engine's own checks. Each query gives the rows that do not tie."""

import duckdb
import polars as pl

from ifrs17_pipeline.schemas import catalog

TABLES = ("balances", "component_balances", "movements", "statements", "roll_forwards", "financial_position")
TABLES += ("income_analysis", "new_contracts", "journal_accounts")
KEY = "valuation_date, portfolio, side"


def differences(left, right, key=KEY):
    return f"""SELECT * FROM ({left}) l FULL JOIN ({right}) r USING ({key})
               WHERE abs(coalesce(l.amount, 0) - coalesce(r.amount, 0)) > 0.001"""


def total(amount, source, key=KEY):
    return f"SELECT {key}, sum({amount}) AS amount FROM {source} GROUP BY ALL"


OUTSIDE_PAA = f"SEMI JOIN (FROM financial_position WHERE model <> 'paa') USING ({KEY})"
TIES = {
    "position": differences(total("carrying_amount", "financial_position"), total("carrying_amount", "balances")),
    "journal balances": f"SELECT 1 FROM journal GROUP BY {KEY}, group_id, step HAVING sum(debit - credit) <> 0",
    "journal is whole": f"""FROM ({total("amount", "movements", f"{KEY}, group_id, step")})
        ANTI JOIN journal USING ({KEY}, group_id, step) WHERE abs(amount) > 0.05""",
    "csm": differences(
        total("amount", "roll_forwards WHERE balance = 'csm' AND section <> 'closing'"), total("csm", "balances")
    ),
    "new contracts": differences(
        total("amount", "new_contracts"), total("amount", "roll_forwards WHERE line = 'new_contracts'")
    ),
}
for column, stated in (("amount", "amount"), ("year_to_date", "year_to_date")):
    for paragraph, scope in ((100, ""), (101, OUTSIDE_PAA)):
        rows = f"roll_forwards WHERE paragraph = {paragraph} AND"
        TIES[f"{paragraph} {column} rolls"] = differences(
            total(column, f"{rows} section <> 'closing'"), total("carrying_amount", f"balances {scope}")
        )
        TIES[f"{paragraph} {column} income"] = differences(
            total(f"-{column}", f"{rows} section NOT IN ('opening', 'other', 'cash', 'closing')"),
            total(
                stated,
                f"statements {scope} WHERE line IN "
                "('insurance_service_result', 'insurance_finance_pl', 'insurance_finance_oci')",
            ),
        )


def database(closed, *tables, views=("journal",)):
    """Tables and views of a book that was closed in memory."""
    connection = duckdb.connect(config={"threads": 1})
    for name in tables or TABLES:
        connection.register(name, closed.table(name).to_arrow())
    for view, parts in catalog.views().items():
        if view.name in views:
            connection.execute(f"CREATE VIEW {view.name} AS {parts[0]}")
    return connection


def broken_ties(closed):
    with database(closed) as connection:
        return {name: rows for name, sql in TIES.items() if (rows := connection.execute(sql).fetchall())}


def lines(closed, day, paragraph, column="amount", **where):
    """A roll-forward, as {(line, balance): amount}."""
    rows = closed.table("roll_forwards", valuation_date=day, paragraph=paragraph, **where)
    label = pl.when(pl.col("section").is_in(["opening", "closing"])).then("section").otherwise("line")
    sums = rows.group_by(label.alias("label"), "balance").agg(pl.col(column).sum())
    return {(line, balance): amount for line, balance, amount in sums.rows() if abs(amount) > 1e-9}
