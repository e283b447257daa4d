"""The premium allocation approach for groups that come from policies (IFRS 17 paragraphs 55 to 59)."""

from ifrs17_pipeline.formulas import (
    Carried,
    Figure,
    Given,
    Line,
    Model,
    Rows,
    Setting,
    adds,
    closes,
    greatest,
    is_known,
    least,
    ratio,
    reduces,
    when,
)
from ifrs17_pipeline.policies import tracing
from ifrs17_pipeline.schemas.coverage import steps
from ifrs17_pipeline.schemas.policies.tables import POLICY_GROUPS, PREMIUM_POSITIONS
from ifrs17_pipeline.valuation.cash import UnearnedCash


def position(name: str) -> Figure:
    return Given(PREMIUM_POSITIONS.columns[name].description, Rows(PREMIUM_POSITIONS, (name,)))


class PolicyCoverage(UnearnedCash):
    opening_received = Carried("closing_received", "Premiums received by the opening date.")
    opening_repaid = Carried("closing_repaid", "Investment components paid by then.")
    opening_earned = Carried("closing_earned", "Revenue by then.")
    opening_acquisition_paid = Carried("closing_acquisition_paid", "Acquisition cash flows paid by then.")
    opening_amortised = Carried("closing_amortised", "Those amortised or expensed by then.")
    opening_accepted = Carried("closing_accepted", "The premium of the contracts recognised by then.")
    opening_loss = Carried("closing_loss", "The loss component at the opening date.")

    # Revenue (B126)
    written, earned, unearned, received = map(position, ("written", "earned", "unearned", "received"))
    bound = position("bound")
    other_premium = Given(
        "What commissions and premium tax have added to premiums so far; it is usually negative.",
        tracing.OtherCash("premium"),
    )
    closing_received = Line(received + other_premium, "Premiums received so far.", "55(b)(i)")
    actual_premium = Line(closing_received - opening_received)
    closing_repaid = Line(opening_repaid + UnearnedCash.actual_investment_component, "Investment components so far.")
    unearned_share = Line(
        least(greatest(ratio(unearned, written, when(bound > 0, 1)), 0), 1),
        "The share of the written premium that is unearned. Amounts that no policy row gives follow it.",
        kind="number",
    )
    closing_earned = Line(earned + (other_premium - closing_repaid) * (1 - unearned_share), "Revenue so far.", "B126")
    revenue = Line(
        closing_earned - opening_earned,
        "Revenue of the period.",
        "55(b)(v)",
        posts=reduces("lrc_unearned", steps.PREMIUM_EARNED),
    )

    # Acquisition cash flows (paragraphs 55(b)(ii), 55(b)(iii) and 59(a))
    expense_acquisition = Setting("Whether acquisition cash flows are expensed when they are incurred.")
    acquisition, acquisition_paid = position("acquisition"), position("acquisition_paid")
    deferred_acquisition, bound_acquisition = position("deferred_acquisition"), position("bound_acquisition")
    other_acquisition = Given(
        "Acquisition cash flows so far that no policy row gives, such as allocated expenses.",
        tracing.OtherCash("acquisition"),
    )
    closing_acquisition_paid = Line(acquisition_paid + other_acquisition, "All that is paid so far.", "55(b)(ii)")
    actual_acquisition = Line(closing_acquisition_paid - opening_acquisition_paid)
    deferred = Line(
        when(expense_acquisition, 0, deferred_acquisition + other_acquisition * unearned_share),
        "All that is deferred.",
        "59(a)",
    )
    closing_amortised = Line(acquisition + other_acquisition - deferred, "All that is amortised or expensed so far.")
    acquisition_amortisation = Line(
        closing_amortised - opening_amortised,
        "The period's part of it.",
        "55(b)(iii)",
        posts=adds("lrc_unearned", steps.ACQUISITION_AMORTISATION),
    )
    unexpired = Line(
        unearned + (other_premium - closing_repaid) * unearned_share - deferred,
        "What is left of the premium to meet the claims and expenses to come.",
    )
    closing_unearned = Line(
        unexpired - (written - received) + (acquisition - acquisition_paid),
        "The liability before any loss component: that, less premiums receivable, with acquisition costs payable.",
        "55(b)",
        posts=closes("lrc_unearned"),
    )

    # The test for a loss (paragraphs 25(c), 57 and 58)
    loss_ratio = Given(
        "Expected claims as a share of premium; blank if the group is untested.",
        tracing.loss_ratio,
        kind="number",
        optional=True,
    )
    maintenance_ratio = Given("Expected maintenance, likewise.", tracing.loss_ratio, kind="number")
    risk_share = Given("The risk adjustment, as a share of discounted claims.", tracing.risk_share, kind="number")
    discounted_unearned = Given(
        "The unearned premium, discounted from the days on which its claims will be paid.", tracing.discounting
    )
    discounted_bound = Given("The same for the premium that is bound and not yet effective.", tracing.discounting)
    claims_rate = Line(
        when(is_known(loss_ratio), loss_ratio * (1 + risk_share)), "The loss ratio with its risk.", kind="number"
    )
    fulfilment_cash_flows = Line(
        claims_rate * discounted_unearned + maintenance_ratio * unearned,
        "The claims, risk adjustment and maintenance of the unearned premium.",
        "57(b)",
    )
    shortfall = Line(fulfilment_cash_flows - unexpired, "Their excess over what is left of the premium.", "57")
    bound_shortfall = Line(
        claims_rate * discounted_bound
        + maintenance_ratio * bound
        + when(expense_acquisition, 0, bound_acquisition)
        - bound,
        "The same for the contracts that are bound and have not begun.",
    )
    bound_joins = Line(
        is_known(loss_ratio) & when(unearned.eq(0), shortfall + bound_shortfall > 0, shortfall > 0),
        "Whether they are recognised, because the group shows a loss.",
        "25(c)",
        kind="flag",
    )
    closing_loss = Line(
        when(is_known(loss_ratio), greatest(shortfall + when(bound_joins, bound_shortfall), 0)),
        "The loss component at the close.",
        "58",
        posts=closes("loss_component"),
    )

    # Its movement
    closing_accepted = Line(written + when(bound_joins, bound), "The premium of the contracts recognised so far.")
    new_premium = Line(greatest(closing_accepted - opening_accepted, 0), "That of the period's new contracts.")
    remaining_premium = Line(greatest(closing_accepted - earned, 0), "The part for days after the close.")
    new_loss = Line(
        new_premium * least(ratio(closing_loss, remaining_premium), claims_rate + maintenance_ratio),
        "The loss on new contracts, at the group's loss for each unit of premium.",
        "57",
        posts=adds("loss_component", steps.LOSS_ON_NEW_CONTRACTS),
    )
    provided = Line(greatest(revenue, 0), "The period's service, measured in premium.")
    loss_release = Line(
        (opening_loss + new_loss) * ratio(provided, provided + remaining_premium, 1),
        "The loss component for that service.",
        posts=reduces("loss_component", steps.LOSS_RELEASE),
    )
    loss_change = Line(
        closing_loss - (opening_loss + new_loss - loss_release),
        "Further loss, or reversal, from the test at the close.",
        "58",
        posts=adds("loss_component", steps.LOSSES_AND_REVERSALS),
    )

    # What reinsurance held needs to recover a loss (B119D)
    recognition_date = Given("The start of its first term, or else the close.", Rows(POLICY_GROUPS), kind="date")
    start = Given("The instant from which the period measures it, in months.", kind="number")
    estimate_date = Given("The date of its loss ratio.", tracing.loss_ratio, kind="date", optional=True)
    remaining_claims = Line(
        when(is_known(loss_ratio), loss_ratio * (discounted_unearned + when(bound_joins, discounted_bound))),
        "The present value of the claims to come.",
    )
    base_claims = Line(
        remaining_claims + when(is_known(loss_ratio), loss_ratio * provided), "Those, and the period's expected claims."
    )


POLICY_COVERAGE = Model(
    "policy_workings",
    "The premium allocation approach for groups that come from policies, from the opening date.",
    PolicyCoverage,
)
POLICY_WORKINGS = POLICY_COVERAGE.workings
