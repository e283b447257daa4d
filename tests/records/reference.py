"""Premium, claims and cessions at one close, worked out day by day in plain Python."""

from collections import Counter, defaultdict
from datetime import timedelta
from math import inf


def seen(rows, close, dated_by="booked_date"):
    return [row for row in rows if row[dated_by] <= close]


def policies(inputs, close):
    """The rows that the close sees, each with its term's `start` and `group`."""
    rows = seen(inputs["policies"], close)
    for row in rows:
        term = [r for r in rows if (r["policy_id"], r["expiry_date"]) == (row["policy_id"], row["expiry_date"])]
        start = min(r["effective_date"] for r in term)
        yield row | {"start": start, "group": f"{row['portfolio']}-{start.year}"}


def earned_days(inputs, close):
    """Each row beside each day that it has covered, with that day's share of it."""
    for row in policies(inputs, close):
        days = (row["expiry_date"] - row["effective_date"]).days
        for number in range(min(days, (close - row["effective_date"]).days + 1)):
            yield row, row["effective_date"] + timedelta(number), 1 / days


def positions(inputs, close):
    groups, terms = defaultdict(Counter), defaultdict(Counter)
    for row in policies(inputs, close):
        written = row["effective_date"] <= close
        amounts = {"written": row["premium"] * written, "deferred_acquisition": row["acquisition"] * written}
        groups[row["group"]].update(amounts, receivable=amounts["written"])
        terms[row["policy_id"]][row["start"], row["group"]] += amounts["written"]
    for row, _, share in earned_days(inputs, close):
        groups[row["group"]].update(earned=share * row["premium"], deferred_acquisition=-share * row["acquisition"])
    for policy, written in terms.items():
        left = sum(row["amount"] for row in seen(inputs["receipts"], close, "date") if row["policy_id"] == policy)
        for (_, group), amount in sorted(written.items()):
            settled = max(min(left, amount), 0)
            groups[group]["receivable"] -= settled
            left -= settled
        waiting = [term for term in sorted(written) if term[0] > close]
        groups[(waiting[0] if waiting else max(written))[1]]["receivable"] -= left
    return groups


def claims(inputs, close):
    found, terms = {}, list(policies(inputs, close))
    for row in seen(inputs["claim_transactions"], close):
        own = (term for term in terms if term["policy_id"] == row["policy_id"])
        term = next((term for term in own if term["start"] <= row["accident_date"] < term["expiry_date"]), {})
        blank = row | {"paid": 0, "incurred": 0, "group": term.get("group"), "start": term.get("start")}
        claim = found.setdefault(row["claim_id"], blank)
        claim["paid"] += row["paid"]
        claim["incurred"] += row["paid"] + row["reserve_change"]
    return list(found.values())


def earned_by_year(inputs, close):
    years = defaultdict(Counter)
    for row, day, share in earned_days(inputs, close):
        years[row["portfolio"], day.year][row["group"]] += share * row["premium"]
    return years


def ibnr(inputs, close):
    """By segment and accident year."""

    def total(year, day, of="incurred", only_events=False):
        own = [c for c in claims(inputs, day) if (c["segment"], c["accident_date"].year) == year]
        return sum(claim[of] for claim in own if claim["event"] or not only_events)

    reviews = {
        (row["segment"], row["accident_year"]): row for row in seen(inputs["ultimates"], close, "valuation_date")
    }
    ratios = {row["portfolio"]: row["loss_ratio"] for row in seen(inputs["loss_ratios"], close, "valuation_date")}
    days = {row["valuation_date"] for row in reviews.values()}
    earned, found = {day: earned_by_year(inputs, day) for day in {close, *days}}, {}
    for year in {*reviews, *earned[close]}:
        ultimate = ratios[year[0]] * earned[close][year].total() + total(year, close, only_events=True)
        if review := reviews.get(year):
            day = review["valuation_date"]
            ultimate += total(year, day) + review["ibnr"]
            ultimate -= ratios[year[0]] * earned[day][year].total() + total(year, day, only_events=True)
        found[year] = max(ultimate, total(year, close, "paid")) - total(year, close)
    return found


def incurred_claims(inputs, close):
    """Each group's `paid` and `unpaid`."""
    groups, earned = defaultdict(Counter), earned_by_year(inputs, close)
    amounts = [(year, None, 0, amount) for year, amount in ibnr(inputs, close).items()]
    amounts += [
        ((claim["segment"], claim["accident_date"].year), claim["group"], claim["paid"], claim["incurred"])
        for claim in claims(inputs, close)
    ]
    for year, own, paid, incurred in amounts:
        for group, premium in ({own: 1} if own else earned[year]).items():
            share = premium / (1 if own else earned[year].total())
            groups[group].update(paid=share * paid, unpaid=share * (incurred - paid))
    return groups


def cessions(inputs, close):
    """For treaties that are listed in their inuring order, with no two of one order on the same claims."""
    premium, earned, unreported = Counter(), earned_by_year(inputs, close), ibnr(inputs, close)
    for row, day, share in earned_days(inputs, close):
        premium[row["portfolio"], day, row["start"]] += share * row["premium"]
    left = claims(inputs, close) + [
        {"segment": line, "accident_date": day, "start": start, "paid": 0}
        | {"incurred": unreported[line, day.year] * amount / earned[line, day.year].total()}
        for (line, day, start), amount in premium.items()
    ]
    found = {}
    for treaty in seen(inputs["treaties"], close, "start_date"):
        subject = [row for row in left if _covers(treaty, row["segment"], row["accident_date"], row["start"])]
        (paid, _), (incurred, used) = (_recover(treaty, subject, basis) for basis in ("paid", "incurred"))
        days = [(day - treaty["start_date"]).days + 1 for day in (close, treaty["end_date"])]
        rate = treaty["share"] if treaty["kind"] == "quota_share" else treaty.get("premium_rate", 0)
        restored = min(used / treaty.get("limit", inf), treaty.get("reinstatements", inf))
        found[treaty["treaty_id"]] = {
            "premium_earned": treaty.get("premium", 0) * min(days) / days[1]
            + rate * sum(amount for key, amount in premium.items() if _covers(treaty, *key)),
            "ceded_paid": paid,
            "ceded_unpaid": incurred - paid,
            "reinstatement_premium": treaty.get("premium", 0) * treaty.get("reinstatement_rate", 0) * restored,
        }
    return found


def _covers(treaty, line, accident, start):
    day = start if treaty.get("basis") == "risk_attaching" else accident
    return line in treaty["portfolios"] and treaty["start_date"] <= day <= treaty["end_date"]


def _recover(treaty, subject, basis):
    """The recovery, and the layer's losses. It takes the recovery off the claims."""
    losses = defaultdict(list)
    for row in sorted(subject, key=lambda row: (row["accident_date"], row.get("claim_id", ""))):
        if treaty["kind"] != "excess_of_loss":
            losses["all"].append(row)
        elif "claim_id" in row:
            losses[(treaty.get("per") == "event" and row["event"]) or row["claim_id"]].append(row)
    limit, used = treaty.get("limit", inf), 0
    for rows in losses.values():
        amount = sum(row[basis] for row in rows)
        room = limit * (1 + treaty.get("reinstatements", inf)) - used
        covered = min(max(amount - treaty["retention"], 0), limit, room) if "retention" in treaty else amount
        used += covered
        for row in rows:
            row[basis] *= 1 - treaty["share"] * (covered / amount if amount else "retention" not in treaty)
    return treaty["share"] * used, used
