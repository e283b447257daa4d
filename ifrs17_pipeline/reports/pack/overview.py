"""The opening page's headlines and charts. Their figures are taken from the rounded tables."""

from collections import Counter
from dataclasses import dataclass

import polars as pl

from ifrs17_pipeline.ledger.statements import SERVICE
from ifrs17_pipeline.reports.exhibit import Exhibit
from ifrs17_pipeline.reports.figures import Sums, in_periods
from ifrs17_pipeline.reports.pack.charts import Bars
from ifrs17_pipeline.reports.pack.contents import Pack
from ifrs17_pipeline.reports.pack.rounding import Rounder, Whole
from ifrs17_pipeline.reports.wording import Wording, in_caption_order
from ifrs17_pipeline.schemas.catalog import steps

MOST_DRIVERS = 5
TENTH_OF_A_POINT = 0.001


@dataclass(frozen=True)
class Headline:
    label: str
    figure: str
    comparisons: list[tuple[str, str]]
    """Each one's text, and whether it is `better`, `worse` or neither."""


def ratio(tenths: int | None, say: Wording) -> str:
    return "" if tenths is None else say.percent(tenths * TENTH_OF_A_POINT, 1)


@dataclass(frozen=True)
class Overview:
    pack: Pack
    rounder: Rounder
    rounded: dict[Exhibit, Whole]

    def headlines(self) -> list[Headline]:
        return [*self._results(), *self._combined_ratio(), *self._balances()]

    def bridges(self) -> list[Bars]:
        return list(filter(None, [self.plan_bridge(), self.profit_bridge()]))

    def waterfalls(self) -> list[Bars]:
        return list(filter(None, [self.portfolio_waterfall(), self.finance_waterfall()]))

    def plan_bridge(self) -> Bars | None:
        """By portfolio if the plan has them all, and otherwise by line."""
        say = self.pack.say
        for table in [*self.pack.entity["plan_by_portfolio"], *self.pack.entity["result"]]:
            end = next(n for n, row in enumerate(table.rows) if row.key == "profit" and row.style == "total")
            rows = list(zip(table.rows, self.rounded[table], strict=True))
            if say("plan") not in table.header or any(cells[1] is None for _, cells in rows[: end + 1]):
                continue
            actual, planned = (cell or 0 for cell in rows[end][1][:2])
            changes = [(row.label, cells[2]) for row, cells in rows[:end] if row.style == "line" and cells[2]]
            changes.sort(key=lambda change: -abs(change[1]))
            shown = len(changes) if len(changes) <= MOST_DRIVERS + 1 else MOST_DRIVERS
            rest = say("other_portfolios"), sum(amount for _, amount in changes[shown:])
            moves = [*sorted(changes[:shown], key=lambda change: -change[1]), *[rest] * bool(rest[1])]
            last = say("profit_for", period=self.pack.entity["result"][0].header[0])
            bars = [(say("planned_profit"), planned, True), *((*move, False) for move in moves), (last, actual, True)]
            return Bars.waterfall(say("plan_bridge"), bars, say)
        return None

    def profit_bridge(self) -> Bars | None:
        """From last year's profit to this year's, by the lines that changed most; in a first year, from nil."""
        pack, rounder = self.pack, self.rounder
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
        income = Sums(in_profit.with_columns(driver=driver), ["driver"], in_periods(figures.like_for_like))
        ranked = sorted(income.under(), key=lambda name: -abs(income(name)[0] - income(name)[1:].sum()))
        shown = ranked if len(ranked) <= MOST_DRIVERS + 1 else ranked[:MOST_DRIVERS]
        labels = [say("profit_for", period=say.period(year.opening, year.close)) for year in figures.like_for_like]

        # Each year is rounded first, so that a change is the difference of two figures in the statements.
        table = Exhibit(say("bridge" if len(labels) > 1 else "first_bridge"), labels)
        rows = [row for name in shown for row in table.line(say.caption(name), income(name))]
        table.total("", rows + table.line(say("all_other"), income() - sum(map(income, shown))))
        *lines, profit = ([cell or 0 for cell in cells] for cells in rounder.table(table))
        changes = [
            (row.label, now - sum(before), False) for row, (now, *before) in zip(table.rows, lines, strict=False)
        ]
        ends = [(label, amount, True) for label, amount in zip(labels, profit, strict=True)]
        changes[: len(rows)] = sorted(changes[: len(rows)], key=lambda change: -change[1])
        return Bars.waterfall(table.title, [*ends[1:], *(change for change in changes if change[1]), ends[0]], say)

    def portfolio_waterfall(self) -> Bars | None:
        """Profit for the year to date, by the portfolios with the largest."""
        pack, rounder = self.pack, self.rounder
        stated = pack.figures["statements"].filter(valuation_date=pack.figures.day, line="profit")
        profits = stated.group_by("portfolio").agg(profit=pl.col("year_to_date").sum())
        if len(profits) < 2:
            return None
        ranked, table = profits.sort(-pl.col("profit").abs(), "portfolio"), Exhibit(pack.say("portfolio_chart"), [""])
        most = len(ranked) if len(ranked) <= MOST_DRIVERS + 2 else MOST_DRIVERS + 1
        rows = [
            row for name, profit in ranked[:most].sort(-pl.col("profit")).rows() for row in table.line(name, [profit])
        ]
        rows += table.line(pack.say("other_portfolios"), [float(ranked["profit"][most:].sum())])
        table.total(pack.say("short_profit"), rows)
        rounded = zip(table.rows, rounder.table(table), strict=True)
        bars = [(row.label, cells[0] or 0, row.style == "total") for row, cells in rounded]
        return Bars.waterfall(table.title, bars, pack.say)

    def finance_waterfall(self) -> Bars | None:
        """Insurance finance income or expense for the year to date: the rounded table's lines, net of reinsurance."""
        pack, rounder = self.pack, self.rounder
        net: Counter[str] = Counter()
        for table in pack.entity["finance"]:
            for row, cells in zip(table.rows, rounder.table(table), strict=True):
                net[row.key] += cells[0] or 0
        bars, total = [], 0
        for account, label in (
            ("insurance_finance_pl", "finance_in_profit"),
            ("insurance_finance_oci", "finance_total"),
        ):
            if lines := in_caption_order(
                name for name in net if name and net[name] and steps()[name].account == account
            ):
                total += sum(net[name] for name in lines)
                bars += [
                    *((pack.say.caption(name), net[name], False) for name in lines),
                    (pack.say(label), total, True),
                ]
        return Bars.waterfall(pack.say("finance_chart"), bars, pack.say) if bars else None

    def csm_run_off(self) -> Bars | None:
        """The closing CSM of contracts issued, and its release to nil."""
        pack, rounder = self.pack, self.rounder
        for table in pack.entity["csm_release"]:
            if table.rows[0].key == "issued":
                *bands, total = (cell or 0 for cell in rounder.table(table)[0])
                releases = [(label, -band, False) for label, band in zip(table.header, bands, strict=False) if band]
                opening = pack.say("csm_at", day=pack.say.day(pack.figures.day, short=True)), total, True
                return Bars.waterfall(pack.say("csm_chart"), [opening, *releases], pack.say, falls="release")
        return None

    def _results(self) -> list[Headline]:
        say, found = self.pack.say, []
        for table in self.pack.entity["result"]:
            against = {
                n: "on_plan" if table.header[n] == say("against_plan") else "on_last_year" for n in table.differences
            }
            for row, cells in zip(table.rows, self.rounded[table], strict=True):
                if row.key in ("insurance_revenue", "insurance_service_result", "profit"):
                    changes = [(name, change) for n, name in against.items() if (change := cells[n]) is not None]
                    texts = [(say(name, figure=_signed(n, say.number(abs(n)))), _tone(n)) for name, n in changes]
                    found.append(Headline(say(f"tile_{row.key}"), say.amount(cells[0]), texts))
        return found

    def _combined_ratio(self) -> list[Headline]:
        say = self.pack.say
        for table in self.pack.entity["ratios"]:
            now, *before = self.rounded[table][[row.key for row in table.rows].index("discounted")][1::2]
            if now is not None:
                changes = [now - then for then in before if then is not None]
                points = [say("points", number=_signed(n, say.number(abs(n) / 10, 1))) for n in changes]
                texts = [(say("on_last_year", figure=text), _tone(-n)) for text, n in zip(points, changes, strict=True)]
                return [Headline(say("net_combined_ratio"), ratio(now, say), texts)]
        return []

    def _balances(self) -> list[Headline]:
        figures, say = self.pack.figures, self.pack.say
        csm = figures["roll_forwards"].filter(side="issued", section="closing", balance="csm")
        found = []
        for label, rows, column in (
            ("short_csm", csm, "amount"),
            ("net_liability", figures["financial_position"], "carrying_amount"),
        ):
            if len(rows):
                sums = Sums(rows, [], [pl.col(column).filter(valuation_date=day) for day in figures.balance_dates])()
                now, *before = (say.amount(self.rounder.figure(amount)) for amount in sums)
                opening = say.day(figures.balance_dates[-1], short=True)
                found.append(Headline(say(label), now, [(say("compared", when=opening, figure=n), "") for n in before]))
        return found


def _signed(change: int, size: str) -> str:
    return ("+" if change > 0 else "−" if change else "") + size


def _tone(gain: int) -> str:
    return "better" if gain > 0 else "worse" if gain else ""
