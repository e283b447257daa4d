"""Remaining coverage in plain Python, one group and one cash flow at a time. It shares no code with the product."""

import math
from calendar import monthrange
from collections import defaultdict, namedtuple

Piece = namedtuple("Piece", "flow month instant amount start financial")
CASH = ("premium", "claims", "maintenance", "acquisition", "investment_component")
OUTFLOWS = ("claims", "maintenance", "investment_component")
SERVICE = ("claims", "maintenance", "risk_adjustment")


def ends(day):
    return 12 * day.year + day.month - 1 + day.day / monthrange(day.year, day.month)[1]


def begins(day):
    days = monthrange(day.year, day.month)[1]
    return ends(day) if day.day == days else 12 * day.year + day.month - 1 + (day.day - 1) / days


def pieces(row, side):
    start, end, flow = begins(row["period_start"]), ends(row["period_end"]), row["flow"]
    amount = row["amount"] * (-1 if side == "held" and flow not in ("coverage_units", "maintenance") else 1)
    financial = row["cause"] == "financial"
    if row["timing"] == "uniform" or flow not in CASH:
        for month in range(math.floor(start) + 1, math.ceil(end) + 1):
            lower, upper = max(start, month - 1), min(end, month)
            yield Piece(flow, month, (lower + upper) / 2, amount * (upper - lower) / (end - start), start, financial)
        if start == end:
            yield Piece(flow, math.ceil(end), end, amount, start, financial)
    elif row["timing"] == "start":
        yield Piece(flow, math.floor(start) + 1, start, amount, start, financial)
    else:
        instant = end if row["timing"] == "end" else (start + end) / 2
        yield Piece(flow, math.ceil(instant), instant, amount, start, financial)


def net(value):
    return sum(value(flow) * (-1 if flow == "premium" else 1) for flow in CASH)


class Group:
    """`spot(month, term_months)` gives the current curve of a month-end."""

    def __init__(self, group, projections, actuals, policy, spot):
        self.policy, self.spot, self.held = policy, spot, group["side"] == "held"
        self.recognition_date = group["recognition_date"]
        self.recognised, self.end = begins(self.recognition_date), ends(group["coverage_end"])
        self.estimates = defaultdict(list)
        for row in projections:
            if row["group_id"] == group["group_id"]:
                self.estimates[row["valuation_date"]] += pieces(row, group["side"])
        self.actuals = [row for row in actuals if row["group_id"] == group["group_id"]]

    def factor(self, curve_month, instant):
        return (1 + self.spot(curve_month, instant - curve_month)) ** (-(instant - curve_month) / 12)

    def locked(self, instant, at):
        month = math.floor(self.recognised)
        return self.factor(month, instant) / self.factor(month, at)

    def latest(self, day):
        return self.estimates[max(dated for dated in self.estimates if dated <= day)]

    def cash(self, flow, after, through):
        sign = -1 if self.held and flow != "maintenance" else 1
        rows = [r for r in self.actuals if r["flow"] == flow and r["date"] <= through]
        return sign * sum(row["amount"] for row in rows if after is None or row["date"] > after)

    def expected(self, first_day, after, close):
        """The pieces of the months after `after`, each from the estimate in force when its month began."""
        found = []
        for month in range(after + 1, round(ends(close)) + 1):
            days = [d for d in self.estimates if d <= first_day or (d <= close and begins(d) <= month - 1)]
            found += [piece for piece in self.estimates[max(days)] if piece.month == month]
        return found

    def value(self, estimate, flow, after, at, curve_month=None):
        """The flow's pieces after a month, at an instant. Those before the instant are at face value."""
        total = 0
        for piece in estimate:
            if piece.flow == flow and piece.month > after:
                if flow not in CASH or piece.instant <= at:
                    total += piece.amount
                else:
                    rate = self.factor(curve_month, piece.instant) if curve_month else self.locked(piece.instant, at)
                    total += piece.amount * rate
        return total

    def financial_change(self, first_day, after, close):
        """Each new estimate against the one before, for the flows that it marks as financial."""
        total, now = 0, round(ends(close))
        previous = self.latest(first_day)
        for day in sorted(d for d in self.estimates if first_day < d <= close):
            new, since = self.estimates[day], max(after, math.ceil(begins(day)))
            for flow in {piece.flow for piece in new if piece.financial}:
                change = self.value(new, flow, since, now) - self.value(previous, flow, since, now)
                total += -change if flow == "premium" else change
            previous = new
        return total

    def general_model(self, state, opening, close):
        """The balances at the close, and the income since the opening date. `state` is None for a new group."""
        now = round(ends(close))
        first_day = opening if state else self.recognition_date
        start = begins(first_day)
        after = round(start) if state else round(math.ceil(ends(first_day))) - 1
        old, new = self.latest(first_day), self.latest(close)
        risk = self.value(old, "risk_adjustment", after, start)
        value = net(lambda flow: self.value(old, flow, after, start))
        new_loss = 0 if state or self.held else max(value + risk, 0)
        state = state or {"csm": new_loss - value - risk, "loss": new_loss, "gap": 0, "unamortised": 0}

        unwinding = net(lambda flow: self.value(old, flow, after, now)) - value
        accretion = state["csm"] * (1 / self.locked(now, start) - 1)
        outflows = sum(self.value(old, flow, after, start) for flow in OUTFLOWS)
        outflow_interest = sum(self.value(old, flow, after, now) for flow in OUTFLOWS) - outflows
        loss = state["loss"] * (1 + outflow_interest / (outflows + risk)) if state["loss"] else 0
        service = sum(self.value(old, flow, after, now) for flow in SERVICE)
        released = loss * (1 - sum(self.value(old, flow, now, now) for flow in SERVICE) / service if service else 1)
        loss -= released

        period = self.expected(first_day, after, close)

        def expected(flow):
            return sum(piece.amount for piece in period if piece.flow == flow)

        def actual(flow):
            return self.cash(flow, opening if first_day == opening else None, close)

        def change(flow):
            return expected(flow) + self.value(new, flow, now, now) - self.value(old, flow, after, now)

        financial = self.financial_change(first_day, after, close)
        premium_variance = actual("premium") - expected("premium")
        experience = premium_variance if self.end <= now else 0
        variances = sum(actual(flow) - expected(flow) for flow in ("acquisition", "investment_component"))
        future = net(change) + change("risk_adjustment") - financial + variances - (premium_variance - experience)
        margin = state["csm"] + accretion - loss - future
        csm, further_loss = (margin, 0) if self.held else (max(margin, 0), max(-margin, 0) - loss)
        loss += further_loss

        def units(estimate):
            discounted = self.policy["discount_coverage_units"]
            rows = [piece for piece in estimate if piece.flow == "coverage_units"]
            return sum(p.amount * (self.locked(max(p.start, start), start) if discounted else 1) for p in rows)

        later = [piece for piece in new if piece.month > now]
        release = csm * units(period) / (units(period) + units(later)) if units(later) else csm
        if not any(piece.amount for piece in later if piece.flow in (*OUTFLOWS, "risk_adjustment")):
            released, loss = released + loss, 0
        unamortised = state["unamortised"] + actual("acquisition")
        elapsed = (now - start) / (self.end - start) if self.end > now else 1
        amortisation = elapsed * (unamortised + sum(piece.amount for piece in later if piece.flow == "acquisition"))

        current = net(lambda flow: self.value(new, flow, now, now, curve_month=now))
        gap = current - net(lambda flow: self.value(new, flow, now, now))
        oci = gap - state["gap"] if self.policy["oci"] else 0
        closing = {
            "csm": csm - release,
            "loss": loss,
            "gap": gap,
            "unamortised": unamortised - amortisation,
            "lrc": current + self.value(new, "risk_adjustment", now, now) + csm - release,
            "aoci": gap if self.policy["oci"] else 0,
        }
        income = {
            "revenue": sum(map(expected, SERVICE)) + release + amortisation - released + experience,
            "expense": released - actual("claims") - actual("maintenance") - amortisation - new_loss - further_loss,
            "finance": -(unwinding + accretion + financial + gap - state["gap"] - oci),
            "oci": -oci,
        }
        return closing, income

    def premium_allocation(self, close):
        """The balances at the close, and the income since recognition."""
        now, new = round(ends(close)), self.latest(close)
        later = [piece for piece in new if piece.month > now]

        def paid(flow):
            return self.cash(flow, None, close)

        def in_all(flow):
            return paid(flow) + sum(piece.amount for piece in later if piece.flow == flow)

        past = self.expected(self.recognition_date, math.ceil(ends(self.recognition_date)) - 1, close)
        provided, remaining = (sum(p.amount for p in part if p.flow == "coverage_units") for part in (past, later))
        by_time = min((now - self.recognised) / (self.end - self.recognised), 1)
        share = provided / (provided + remaining) if provided + remaining else by_time
        revenue = share * (in_all("premium") - in_all("investment_component"))
        amortised = share * in_all("acquisition")
        unearned = net(lambda flow: 0 if flow in SERVICE else -paid(flow)) - revenue + amortised
        fulfilment = net(lambda flow: self.value(new, flow, now, now, curve_month=now))
        fulfilment += self.value(new, "risk_adjustment", now, now)
        tested = not self.held and any(piece.flow in SERVICE for piece in later)
        loss = max(fulfilment - unearned, 0) if tested else 0
        expense = -(paid("claims") + paid("maintenance") + amortised + loss)
        closing = {"csm": 0, "loss": loss, "lrc": unearned + loss, "aoci": 0}
        return closing, {"revenue": revenue, "expense": expense, "finance": 0, "oci": 0}

    def run(self, closes, year_to_date):
        """For each close from recognition, the balances and the period's income."""
        results, cumulative = {}, {}
        for index, close in enumerate(closes):
            if close < self.recognition_date:
                continue
            previous = closes[index - 1]
            if self.policy["model"] == "paa":
                opening, (closing, income) = None, self.premium_allocation(close)
            else:
                year_ends = [day for day in closes[:index] if day.month == 12]
                opening = year_ends[-1] if year_to_date else previous
                closing, income = self.general_model(results.get(opening, [None])[0], opening, close)
            cumulative[close] = income
            posted = cumulative.get(previous, {}) if previous != opening else {}
            results[close] = closing, {line: amount - posted.get(line, 0) for line, amount in income.items()}
        return results
