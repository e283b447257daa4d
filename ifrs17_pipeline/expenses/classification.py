"""Splits the expense ledger into classes by the entity's rules (CIA 222095, section 4)."""

import polars as pl

from ifrs17_pipeline.expenses.cents import apportion, in_money, whole_cents
from ifrs17_pipeline.expenses.rows import ALWAYS, in_force, stacked
from ifrs17_pipeline.problems import refuse_rows
from ifrs17_pipeline.schemas.expenses.tables import ALL_CATEGORIES, CATEGORIES, CLASSIFIED_EXPENSES
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.settings.expenses import GREY_AREAS, ExpenseSettings

LINE = ["month", "cost_centre", "account", "portfolio", "group_id", "abnormal"]
# Rules match whatever the capitals.
MATCHED_ON = {f"{name}_key": pl.col(name).str.to_lowercase() for name in ("cost_centre", "account")}
MATCH = CENTRE, ACCOUNT = list(MATCHED_ON)
PART = ["category", "driver", "behaviour", "rule_portfolio", "side"]
SHARE_TOLERANCE = 1e-9


def classify(ledger: pl.DataFrame, rules: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    lines = _lines(ledger)
    abnormal = lines.filter("abnormal").with_columns(category=pl.lit("abnormal"), share=1.0)
    parts = stacked([_matched(lines.filter(~pl.col("abnormal")), _checked(rules)), abnormal])
    split = apportion(parts.filter(pl.col("share") > 0).rename({"share": "weight"}), "line", PART)
    _require_same_currency(split, settings)
    return (
        _with_defaults(_with_class(split, settings.expenses), settings.expenses)
        .group_by(*CLASSIFIED_EXPENSES.key, "expense_class")
        .agg(amount=in_money(pl.col("cents").sum()))
    )


def _lines(ledger: pl.DataFrame) -> pl.DataFrame:
    """Each month's total by cost centre and account, with the place of one of its rows for messages."""
    rows = ledger.with_columns(month=pl.col("date").dt.month_end()).sort(*LINE, "amount")
    lines = whole_cents(rows).group_by(LINE).agg(pl.col("cents").sum(), pl.col("source_file", "source_row").first())
    return lines.filter(pl.col("cents") != 0).with_columns(**MATCHED_ON).with_row_index("line")


def _checked(rules: pl.DataFrame) -> pl.DataFrame:
    rules = rules.with_columns(**MATCHED_ON)
    totals = rules.with_columns(total=pl.col("share").sum().over(*MATCH, "effective_date"))
    refuse_rows(
        totals.filter((pl.col("total") - 1).abs() > SHARE_TOLERANCE),
        "the shares of this rule sum to {total:.10g}.",
        "Make the shares of one cost centre, account and date sum to 1.",
        "share",
    )
    return rules.rename({"portfolio": "rule_portfolio"}).select(
        *MATCH, *PART, "share", pl.col("effective_date").fill_null(ALWAYS), every=pl.lit(True)
    )


def _matched(lines: pl.DataFrame, rules: pl.DataFrame) -> pl.DataFrame:
    """Each line beside the parts of its most specific rule."""
    both, by_account, by_centre, any_line = (
        _by_rules_on(lines, rules, names) for names in (MATCH, [ACCOUNT], [CENTRE], [])
    )
    refuse_rows(
        by_account.join(by_centre, on="line", how="semi").join(both, on="line", how="anti").unique(MATCH),
        "cost centre {cost_centre!r} and account {account!r} each have a rule.",
        "Add a rule that names both to expense_rules.",
        "account",
    )
    candidates = [both, by_account, by_centre, _by_own_name(lines), any_line]
    ranked = stacked(frame.with_columns(rank=rank) for rank, frame in enumerate(candidates))
    refuse_rows(
        lines.join(ranked, on="line", how="anti").with_columns(
            amount=pl.col("cents") / 100, named=pl.format(", account '{}'", "account").fill_null("")
        ),
        "no rule classifies {amount:,.2f} of cost centre {cost_centre!r}{named} in {month:%Y-%m}.",
        "Add one to expense_rules.",
        "cost_centre",
    )
    return ranked.filter(pl.col("rank") == pl.col("rank").min().over("line"))


def _by_rules_on(lines: pl.DataFrame, rules: pl.DataFrame, names: list[str]) -> pl.DataFrame:
    """The matches of the rules that name exactly these columns."""
    own = rules.filter(pl.col(name).is_not_null() == (name in names) for name in MATCH)
    versions = own.drop(name for name in MATCH if name not in names)
    return in_force(lines.with_columns(every=True), "month", versions, "effective_date", [*names, "every"])


def _by_own_name(lines: pl.DataFrame) -> pl.DataFrame:
    """The starting rules: an account, or else a cost centre, that is named as a category is of that category."""
    names = (pl.col(name).str.replace_all(r"[\s-]+", "_") for name in reversed(MATCH))
    category = pl.coalesce(pl.when(name.is_in(ALL_CATEGORIES)).then(name) for name in names)
    return lines.with_columns(category=category, share=1.0).drop_nulls("category")


def _require_same_currency(parts: pl.DataFrame, settings: Settings) -> None:
    """A ledger row that names no portfolio or group is in the entity's currency."""
    by_rule = parts.filter(pl.col("portfolio").is_null(), pl.col("group_id").is_null()).drop_nulls("rule_portfolio")
    refuse_rows(
        by_rule.with_columns(portfolio="rule_portfolio").filter(settings.currency_column() != settings.entity.currency),
        "a rule gives cost centre {cost_centre!r} to {portfolio}, which is in another currency than the entity's.",
        "Book that portfolio's part to it in expenses, in its own currency.",
        "portfolio",
    )


def _with_class(parts: pl.DataFrame, settings: ExpenseSettings) -> pl.DataFrame:
    classes = {category: name for name, categories in CATEGORIES.items() for category in categories}
    classes |= {category: area.treatment for category, area in settings.grey_areas.items()}
    options = {category: " or ".join(f'"{name}"' for name in names) for category, names in GREY_AREAS.items()}
    undecided = parts.filter(~pl.col("category").is_in(list(classes))).unique("category")
    refuse_rows(
        undecided.with_columns(options=pl.col("category").replace(options)),
        "{category} is a grey area, and the entity has not chosen its class.",
        "Add [expenses.grey_areas.{category}] to the settings, with a rationale and treatment = {options}.",
    )
    return parts.with_columns(expense_class=pl.col("category").replace(classes))


def _with_defaults(parts: pl.DataFrame, settings: ExpenseSettings) -> pl.DataFrame:
    """Fills what a rule leaves blank. What the ledger says of the portfolio or group comes before the rule."""
    is_allocated = (pl.col("expense_class") != "not_attributable") & pl.col("group_id").is_null()
    class_driver = pl.col("expense_class").replace_strict(settings.drivers, default=None, return_dtype=pl.String)
    for_reinsurance = pl.col("category") == "reinsurance_administration"
    filled = parts.with_columns(
        pl.col("behaviour").fill_null("variable"),
        pl.col("side").fill_null(pl.when(for_reinsurance).then(pl.lit("held")).otherwise(pl.lit("issued"))),
        portfolio=pl.coalesce("portfolio", pl.when(pl.col("group_id").is_null()).then("rule_portfolio")),
        driver=pl.when(is_allocated).then(pl.coalesce("driver", class_driver)),
    )
    refuse_rows(
        filled.filter(is_allocated, pl.col("driver").is_null()).unique([*MATCH, "expense_class"]),
        "the {expense_class} expense of cost centre {cost_centre!r} has no driver.",
        'Name one in its rule, or set drivers = {{ {expense_class} = "NAME" }} under [expenses].',
    )
    return filled
