"""The top of the page: the result, and what moved it. Its figures are taken from the rounded statements."""

from collections import Counter
from dataclasses import dataclass

import polars as pl

from ifrs17_pipeline.ledger.statements import SERVICE
from ifrs17_pipeline.reports.exhibit import Exhibit
from ifrs17_pipeline.reports.figures import Sums, in_periods
from ifrs17_pipeline.reports.pack.charts import Bars
from ifrs17_pipeline.reports.pack.contents import Pack
from ifrs17_pipeline.reports.pack.rounding import Rounder
from ifrs17_pipeline.reports.pack.summaries import RESULTS
from ifrs17_pipeline.reports.wording import in_caption_order
from ifrs17_pipeline.schemas.catalog import steps

MOST_DRIVERS = 5


@dataclass(frozen=True)
class Headline:
    label: str
    figure: str
    comparative: str


def headlines(pack: Pack, rounder: Rounder) -> list[Headline]:
    figures, say = pack.figures, pack.say
    found = []
    if pack.entity["income"]:
        stated = Sums(figures["statements"], ["line"], in_periods(figures.years))
        labels = [say.period(year.opening, year.close) for year in figures.years]
        found = [_headline(say(f"short_{line}"), labels, list(stated(line)), pack, rounder) for line in RESULTS]
    if pack.entity["position"]:
        days = figures.balance_dates
        carried = Sums(
            figures["financial_position"], [], [pl.col("carrying_amount").filter(valuation_date=d) for d in days]
        )
        labels = [say.day(day, short=True) for day in days]
        found.append(_headline(say("net_liability"), labels, list(carried()), pack, rounder))
    return found


def profit_bridge(pack: Pack, rounder: Rounder) -> Bars | None:
    """From last year's profit to this year's, by the lines that changed most; in a first year, from nil."""
    figures, say = pack.figures, pack.say
    if not pack.entity["income"]:
        return None
    in_profit = figures["income_analysis"].filter(pl.col("account") != "insurance_finance_oci")
    account, line, held = pl.col("account"), pl.col("line"), pl.col("side") == "held"
    driver = (
        pl.when(held & account.is_in(SERVICE))
        .then(pl.lit("reinsurance_result"))
        .when(account.is_in(["insurance_revenue", "other_expenses"]))
        .then(account)
        .otherwise(line)
    )
    income = Sums(in_profit.with_columns(driver=driver), ["driver"], in_periods(figures.years))
    ranked = sorted(income.under(), key=lambda name: -abs(income(name)[0] - income(name)[1:].sum()))
    shown = ranked if len(ranked) <= MOST_DRIVERS + 1 else ranked[:MOST_DRIVERS]
    labels = [say("profit_for", period=say.period(year.opening, year.close)) for year in figures.years]

    # Each year is rounded first, so that a change is the difference of two figures in the statements.
    table = Exhibit(say("bridge" if len(labels) > 1 else "first_bridge"), labels)
    rows = [row for name in shown for row in table.line(say.caption(name), income(name))]
    table.total("", rows + table.line(say("all_other"), income() - sum(map(income, shown))))
    *lines, profit = ([cell or 0 for cell in cells] for cells in rounder.table(table))
    changes = [(row.label, now - sum(before), False) for row, (now, *before) in zip(table.rows, lines, strict=False)]
    ends = [(label, amount, True) for label, amount in zip(labels, profit, strict=True)]
    changes[: len(rows)] = sorted(changes[: len(rows)], key=lambda change: -change[1])
    return Bars.waterfall(table.title, [*ends[1:], *(change for change in changes if change[1]), ends[0]], say)


def portfolio_waterfall(pack: Pack, rounder: Rounder) -> Bars | None:
    """Profit for the year to date, by the portfolios with the largest."""
    stated = pack.figures["statements"].filter(valuation_date=pack.figures.day, line="profit")
    profits = stated.group_by("portfolio").agg(profit=pl.col("year_to_date").sum())
    if len(profits) < 2:
        return None
    ranked, table = profits.sort(-pl.col("profit").abs(), "portfolio"), Exhibit(pack.say("portfolio_chart"), [""])
    most = len(ranked) if len(ranked) <= MOST_DRIVERS + 2 else MOST_DRIVERS + 1
    rows = [row for name, profit in ranked[:most].sort(-pl.col("profit")).rows() for row in table.line(name, [profit])]
    rows += table.line(pack.say("other_portfolios"), [float(ranked["profit"][most:].sum())])
    table.total(pack.say("short_profit"), rows)
    rounded = zip(table.rows, rounder.table(table), strict=True)
    bars = [(row.label, cells[0] or 0, row.style == "total") for row, cells in rounded]
    return Bars.waterfall(table.title, bars, pack.say)


def finance_waterfall(pack: Pack, rounder: Rounder) -> Bars | None:
    """Insurance finance income or expense for the year to date: the rounded table's lines, net of reinsurance."""
    net: Counter[str] = Counter()
    for table in pack.entity["finance"]:
        for row, cells in zip(table.rows, rounder.table(table), strict=True):
            net[row.key] += cells[0] or 0
    bars, total = [], 0
    for account, label in (("insurance_finance_pl", "finance_in_profit"), ("insurance_finance_oci", "finance_total")):
        if lines := in_caption_order(name for name in net if name and net[name] and steps()[name].account == account):
            total += sum(net[name] for name in lines)
            bars += [*((pack.say.caption(name), net[name], False) for name in lines), (pack.say(label), total, True)]
    return Bars.waterfall(pack.say("finance_chart"), bars, pack.say) if bars else None


def csm_run_off(pack: Pack, rounder: Rounder) -> Bars | None:
    """The closing CSM of contracts issued, and its release to nil."""
    for table in pack.entity["csm_release"]:
        if table.rows[0].key == "issued":
            *bands, total = (cell or 0 for cell in rounder.table(table)[0])
            releases = [(label, -band, False) for label, band in zip(table.header, bands, strict=False) if band]
            opening = pack.say("csm_at", day=pack.say.day(pack.figures.day, short=True)), total, True
            return Bars.waterfall(pack.say("csm_chart"), [opening, *releases], pack.say, falls="release")
    return None


def _headline(label: str, dates: list[str], amounts: list[float], pack: Pack, rounder: Rounder) -> Headline:
    now, *before = (pack.say.amount(rounder.figure(amount)) for amount in amounts)
    return Headline(label, now, pack.say("compared", when=dates[1], figure=before[0]) if before else "")


def waterfalls(pack: Pack, rounder: Rounder) -> list[Bars]:
    charts = (profit_bridge, portfolio_waterfall, finance_waterfall, csm_run_off)
    return [chart for draw in charts if (chart := draw(pack, rounder))]
