"""Why incurred claims changed: interest, rates, new claims and estimates (CIA 222159, sections 10 to 12).

A row is one group's claims of one accident year, from the opening date to the close. Reinsurance held is negative.
The basis curve, on which interest and service are measured, is locked in, except under the PAA.
"""

from collections.abc import Mapping
from typing import ClassVar

from ifrs17_pipeline.claims import sources
from ifrs17_pipeline.formulas import (
    PV,
    Carried,
    Given,
    Line,
    Model,
    Rows,
    Setting,
    Workings,
    adds,
    closes,
    is_known,
    reduces,
    total,
    when,
)
from ifrs17_pipeline.schemas.base import GROUP, SIDE
from ifrs17_pipeline.schemas.claims.ledger import CLAIMS_NON_PERFORMANCE, CURRENT_CLAIMS_UNWINDING, PAST_SERVICE
from ifrs17_pipeline.schemas.claims.tables import ACCIDENT_YEAR, CLAIM_RESERVES, SEGMENT
from ifrs17_pipeline.schemas.groups import GROUPS
from ifrs17_pipeline.schemas.postings import CLAIMS_INCURRED, CLAIMS_PAID, RATE_CHANGE_OCI, RATE_CHANGE_PL, UNWINDING
from ifrs17_pipeline.valuation.bases import UNPAID_CURRENT, UNPAID_LOCKED, UNPAID_REPRICED, UNPAID_ROLLED

PAID, UNPAID = Rows(CLAIM_RESERVES, ("paid",)), Rows(CLAIM_RESERVES, ("unpaid",))


class InterestSinceIncurred(Workings):
    """Interest on a current accident year's claims since they were incurred (sections 12.4 to 12.6)."""

    method = Given("`current_claims`. With `none`, the row is an estimate that is not posted.", kind="text")
    maturity_years = Given(
        "m: from the date of `incurred_value` to the close.", sources.of_dates, kind="number", optional=True
    )
    since_paid_years = Given(
        "p: from the average payment to the close.", sources.of_dates, kind="number", optional=True
    )
    payment_months = Given("For `single_claim`, from a claim to its average payment.", kind="number", optional=True)
    paid = Given("Paid so far, cumulative.", sources.of_reserve)
    unpaid = Given("Undiscounted.", sources.of_reserve)

    incurred_value = Given(
        "Paid and unpaid claims when incurred; for `lic_share`, as the year began.", *sources.ON_THE_YEARS_CURVE
    )
    rolled_value = Given(
        "The paid amount, and the unpaid at the close on the same curve, rolled.", *sources.ON_THE_YEARS_CURVE
    )
    closing_value = Given("The paid amount, and the unpaid on the closing curve.", *sources.ON_THE_CLOSING_CURVE)
    share = Given(
        "The share of the interest that is on incurred claims; 1 except for `lic_share`.",
        sources.of_reserve,
        kind="number",
    )
    unwinding = Line(share * (rolled_value - incurred_value), "The interest.", "CIA 222159, section 12.4")
    rate_change = Line(share * (closing_value - rolled_value), "The step to the closing curve.")


INTEREST = Model(
    "current_claims_interest",
    "Interest on a current accident year's claims since they were incurred (CIA 222159, sections 12.4 to 12.6).",
    InterestSinceIncurred,
    identity=GROUP | {"side": SIDE, "segment": SEGMENT, "accident_year": ACCIDENT_YEAR},
    key=("group_id", "segment", "accident_year"),
)
CURRENT_CLAIMS_INTEREST = INTEREST.workings


class IncurredClaims(Workings):
    """Under the general model and the variable fee approach."""

    # The liability at the close (paragraph 40(b)).
    model = Setting("The measurement model.", "text")
    unpaid = Given("Unpaid at the close, undiscounted.", UNPAID, posts=closes("lic_undiscounted"))
    closing_value = PV(UNPAID_CURRENT, cites="36 and 40(b)", posts=closes("lic_pv"))
    closing_locked_value = PV(UNPAID_LOCKED, cites="B72(b) and B72(e)", optional=True)
    closing_basis_value = Line(closing_locked_value, "The closing payments on the basis curve.", "B72(b)")
    oci = Setting("Whether changes in discount rates go to OCI.")
    closing_aoci = Line(
        when(oci, closing_value - closing_locked_value), "What OCI holds of the value.", "88(b) and B130"
    )

    # The liability at the opening date, and the payments that were expected then, moved to the close (section 12.3).
    opening_value = Carried("closing_value", "The opening payments, at the opening date, on its current curve.")
    opening_basis_value = Carried("closing_basis_value", "The same on the basis curve.")
    opening_aoci = Carried("closing_aoci", "What OCI held of that value.")
    rolled_value = PV(UNPAID_ROLLED, cites="CIA 222159, section 10")
    repriced_value = PV(UNPAID_REPRICED, cites="CIA 222159, section 12.3")

    # Interest on the claims of the current year, which only the PAA measures (sections 12.4 to 12.6).
    current_method = Given("Whether `current_claims` measures the year's interest, in place of rolling.", kind="flag")
    current_unwinding = Given(
        "That interest since the opening date.",
        sources.since_opening(CURRENT_CLAIMS_INTEREST, "unwinding", "current_method"),
        posts=adds("lic_pv", CURRENT_CLAIMS_UNWINDING),
    )
    current_rate_change = Given(
        "The step from the curve of that interest to the closing curve.",
        sources.since_opening(CURRENT_CLAIMS_INTEREST, "rate_change", "current_method"),
    )
    current_estimate = Given(
        'With `current_claims = "none"`, the interest that `average_dates` would measure.',
        sources.since_opening(CURRENT_CLAIMS_INTEREST, "unwinding", "current_estimate"),
        optional=True,
    )
    current_left_out = Line(
        when(is_known(current_estimate), current_estimate - (rolled_value - opening_value)),
        "The part of that estimate which is not posted, to judge whether it is material.",
    )

    # Insurance finance expense (paragraphs 41(c) and 87).
    unwinding = Line(
        rolled_value - opening_basis_value,
        "Interest on the opening payments.",
        "87(a)",
        posts=adds("lic_pv", UNWINDING),
    )
    opening_rate_change = Line(
        repriced_value - rolled_value - (opening_value - opening_basis_value),
        "The opening payments' move to the closing basis curve, less what the current curve added to them.",
    )
    closing_rate_change = Line(
        closing_value - closing_basis_value + current_rate_change,
        "What the current curve adds to the closing payments.",
    )
    rate_change_oci = Line(
        closing_aoci - opening_aoci, "The change in rates, in OCI.", "88(b)", posts=adds("lic_pv", RATE_CHANGE_OCI)
    )
    rate_change_pl = Line(
        opening_rate_change + closing_rate_change - rate_change_oci,
        "The change in rates, in profit or loss.",
        "87(a)",
        posts=adds("lic_pv", RATE_CHANGE_PL),
    )

    # Cash, and the reinsurer's risk of not paying (paragraphs 63 and 105).
    paid_to_date = Given("Paid so far, cumulative.", PAID)
    opening_paid = Carried("paid_to_date", "Paid by the opening date.")
    paid = Line(
        paid_to_date - opening_paid, "Paid since the opening date.", "105(a)(iii)", posts=reduces("lic_pv", CLAIMS_PAID)
    )
    non_performance_ratio = Given(
        "The allowance for non-performance, per unit of value after it.",
        Rows(GROUPS, where={"side": "held"}),
        kind="number",
    )
    non_performance = Line(
        -non_performance_ratio * (closing_basis_value - repriced_value),
        "The change in that allowance.",
        "63 and 105(b)",
        posts=adds("lic_pv", CLAIMS_NON_PERFORMANCE),
    )

    # Insurance service expense (paragraphs 42 and 103(b)). A year that began before this financial year is past
    # service, except for its claims that occurred since the opening date.
    current_year = Given("Whether the accident year began in this financial year.", kind="flag")
    new_share = Given("The share of the year's claims so far that occurred since the opening date.", kind="number")
    service = Line(
        paid + closing_basis_value - repriced_value - current_unwinding - current_rate_change - non_performance,
        "New claims and changes of estimate, on the basis curve.",
        "42(a) and 42(b)",
    )
    incurred = Line(
        when(current_year, service, new_share * (paid_to_date + (1 + non_performance_ratio) * closing_basis_value)),
        "Claims incurred in the period.",
        "103(b)(i)",
        posts=adds("lic_pv", CLAIMS_INCURRED),
    )
    past_service = Line(
        service - incurred, "Changes in earlier claims.", "103(b)(iii)", posts=adds("lic_pv", PAST_SERVICE)
    )

    # The risk adjustment (paragraph 37). If it is disaggregated, it has its share of each finance figure (81).
    risk_adjustment_method = Setting("How the risk adjustment is set.", "text")
    ra_share = Given("The risk adjustment's share of value.", sources.of_risk, kind="number")
    measured_ra = Given("The amount that a method other than `share` gives.", sources.of_risk, optional=True)
    closing_ra = Line(
        when(risk_adjustment_method.eq("share"), ra_share * closing_value, measured_ra),
        "The risk adjustment at the close.",
        "37",
        posts=closes("lic_ra"),
    )
    opening_ra = Carried("closing_ra", "The risk adjustment at the opening date.")
    disaggregate_risk_adjustment = Setting("Whether interest on the risk adjustment is finance expense.")
    ra_finance_share = Line(
        when(disaggregate_risk_adjustment, ra_share), "Its share of each finance figure.", "81", kind="number"
    )
    opening_ra_finance_share = Carried("ra_finance_share", "That share at the opening date.", kind="number")
    ra_unwinding = Line(opening_ra_finance_share * unwinding, "Interest on it.", "81", posts=adds("lic_ra", UNWINDING))
    ra_current_unwinding = Line(
        ra_finance_share * current_unwinding,
        "Interest on that of the current year.",
        "81",
        posts=adds("lic_ra", CURRENT_CLAIMS_UNWINDING),
    )
    ra_rate_change_oci = Line(
        ra_finance_share * closing_aoci - opening_ra_finance_share * opening_aoci,
        "The change in rates on it, in OCI.",
        "81 and 88(b)",
        posts=adds("lic_ra", RATE_CHANGE_OCI),
    )
    ra_rate_change_pl = Line(
        opening_ra_finance_share * opening_rate_change + ra_finance_share * closing_rate_change - ra_rate_change_oci,
        "The change in rates on it, in profit or loss.",
        "81",
        posts=adds("lic_ra", RATE_CHANGE_PL),
    )
    ra_service = Line(
        closing_ra - opening_ra - total(ra_unwinding, ra_current_unwinding, ra_rate_change_pl, ra_rate_change_oci),
        "The change in the risk adjustment that is not finance expense.",
        "81",
    )
    ra_incurred = Line(
        when(current_year, ra_service, new_share * closing_ra),
        "That for claims incurred in the period.",
        "103(b)(i)",
        posts=adds("lic_ra", CLAIMS_INCURRED),
    )
    ra_past_service = Line(
        ra_service - ra_incurred, "That for earlier claims.", "103(b)(iii)", posts=adds("lic_ra", PAST_SERVICE)
    )
    aoci = Line(
        (1 + ra_finance_share) * closing_aoci, "Cumulative finance expense in OCI.", "88(b)", posts=closes("aoci")
    )


class UnderPaa(IncurredClaims):
    """The basis curve is the current one. A locked-in curve serves only to split the rate change for OCI (B133)."""

    applies_to: ClassVar[Mapping[str, str | bool]] = {"model": "paa"}
    closing_basis_value = Line(IncurredClaims.closing_value, cites="59(b)")


class CurrentYear(UnderPaa):
    """The interest since the claims were incurred holds that on the opening payments, so they are not rolled too."""

    applies_to = {"current_method": True}
    rolled_value = Line(IncurredClaims.opening_value, cites="CIA 222159, section 12.4")
    repriced_value = Line(IncurredClaims.opening_value, cites="CIA 222159, section 12.4")


INCURRED_CLAIMS = Model(
    "claims_ifie",
    "The change in incurred claims since the opening date, split into finance and service. The basis curve is the "
    "current one under the PAA and the locked-in one otherwise.",
    IncurredClaims,
    UnderPaa,
    CurrentYear,
    identity=GROUP | {"side": SIDE, "accident_year": ACCIDENT_YEAR},
    key=("group_id", "accident_year"),
)
CLAIMS_IFIE = INCURRED_CLAIMS.workings
