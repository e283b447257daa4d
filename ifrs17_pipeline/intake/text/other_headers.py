"""What administration systems usually call the columns of policy and claim records."""

LINE = ("line of business", "lob", "line")
POLICY = ("policy number", "policy no", "policy num", "pol no", "policy ref", "policy")
ORIGIN = ("origin", "origin period", "origin year", "accident period", "accident quarter", "accident month")
BOOKED = ("booking date", "booked", "accounting date", "entry date", "posting date", "posted date", "transaction date")

OTHER_HEADERS: dict[str, dict[str, tuple[str, ...]]] = {
    "policies": {
        "policy_id": POLICY,
        "portfolio": LINE,
        "booked_date": BOOKED,
        "effective_date": ("effective", "eff date", "transaction effective date"),
        "expiry_date": ("expiry", "expiration", "exp date", "policy expiry", "policy expiration", "end date"),
        "premium": ("written premium", "premium written", "gross written premium", "gwp", "premium amount"),
        "acquisition": ("commission", "commission amount", "acquisition cost", "acquisition costs"),
    },
    "receipts": {
        "policy_id": POLICY,
        "date": ("receipt date", "payment date", "date received"),
        "amount": ("amount received", "payment amount"),
    },
    "claim_transactions": {
        "claim_id": ("claim number", "claim no", "claim num", "claim ref", "claim"),
        "policy_id": POLICY,
        "segment": LINE,
        "accident_date": ("loss date", "date of loss", "occurrence date"),
        "booked_date": BOOKED,
        "paid": ("payment", "paid amount", "amount paid", "payment amount"),
        "reserve_change": ("reserve movement", "change in reserve"),
        "case_reserve": ("reserve balance", "outstanding reserve", "outstanding", "case reserves"),
        "recovery": ("recoveries", "salvage and subrogation"),
        "event": ("cat code", "catastrophe", "event id", "event code"),
    },
    "claims": {"accident_year": ORIGIN},
    "paid_claims": {"accident_year": ORIGIN},
    "ultimates": {"segment": LINE},
    "loss_ratios": {"portfolio": LINE},
}
"""By input and column. One is read only if no header has the column's own name."""
