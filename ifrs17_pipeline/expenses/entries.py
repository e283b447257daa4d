"""How expenses reach the ledger, beyond what the models post of them."""

from ifrs17_pipeline.formulas import Entries, Line, Stored, Workings, adds, closes, reduces, when
from ifrs17_pipeline.schemas.claims.ledger import PAST_SERVICE
from ifrs17_pipeline.schemas.coverage import steps
from ifrs17_pipeline.schemas.expenses.acquisition import ACQUISITION_ASSET
from ifrs17_pipeline.schemas.expenses.commissions import COMMISSIONS_PAYABLE
from ifrs17_pipeline.schemas.expenses.ledger import (
    CLAIMS_HANDLING_PAID,
    COMMISSION_DISCOUNTED,
    COMMISSION_DUE,
    DERECOGNISED,
    IMPAIRED,
    OTHER_EXPENSES,
    REALLOCATED,
    REVERSED,
)
from ifrs17_pipeline.schemas.postings import CLAIMS_PAID, RATE_CHANGE_PL, UNWINDING

ASSET = "acquisition_asset"


class NotAttributable(Workings):
    amount = Stored(
        OTHER_EXPENSES,
        "amount",
        [adds("other_payables", steps.OTHER_EXPENSES_INCURRED), reduces("other_payables", steps.OTHER_EXPENSES_PAID)],
    )


class Handling(Workings):
    """The model takes every cost that is paid as current service."""

    amount = Stored(CLAIMS_HANDLING_PAID, "amount")
    past_share = Stored(CLAIMS_HANDLING_PAID, "past_share")
    for_past_claims = Line(
        amount * past_share,
        "The cost of handling earlier claims.",
        "103(b)(iii)",
        posts=[reduces("lic_pv", steps.EXPENSES_INCURRED), adds("lic_pv", PAST_SERVICE)],
    )


class AcquisitionAsset(Workings):
    """The model takes what is derecognised as that day's cash. None moves then, so that entry becomes a transfer."""

    model = Stored(ACQUISITION_ASSET, "model")
    paid = Stored(ACQUISITION_ASSET, "paid", reduces(ASSET, steps.ACQUISITION_PAID))
    expensed = Stored(ACQUISITION_ASSET, "expensed", adds(ASSET, steps.ACQUISITION_AMORTISATION))
    reallocated = Stored(ACQUISITION_ASSET, "reallocated", reduces(ASSET, REALLOCATED))
    impaired = Stored(ACQUISITION_ASSET, "impaired", adds(ASSET, IMPAIRED))
    reversed = Stored(ACQUISITION_ASSET, "reversed", reduces(ASSET, REVERSED))
    derecognised = Stored(ACQUISITION_ASSET, "derecognised", adds(ASSET, DERECOGNISED))
    into_unearned = Line(
        when(model.eq("paa"), derecognised),
        "What a PAA group takes.",
        "28C",
        posts=[reduces("lrc_unearned", DERECOGNISED), adds("lrc_unearned", steps.ACQUISITION_PAID)],
    )
    into_cash_flows = Line(
        when(model.ne("paa"), derecognised),
        "What any other group takes.",
        "28C",
        posts=[reduces("lrc_pv", DERECOGNISED), adds("lrc_pv", steps.ACQUISITION_PAID)],
    )
    closing = Stored(ACQUISITION_ASSET, "closing", closes(ASSET, -1))


class CommissionsPayable(Workings):
    """The model takes a commission as paid when it accrues. What is still owed is put back to incurred claims."""

    flow = Stored(COMMISSIONS_PAYABLE, "flow")
    model = Stored(COMMISSIONS_PAYABLE, "model")
    opening_payable = Stored(COMMISSIONS_PAYABLE, "opening_payable")
    closing_payable = Stored(COMMISSIONS_PAYABLE, "closing_payable", closes("lic_undiscounted"))
    opening_factor = Stored(COMMISSIONS_PAYABLE, "opening_factor")
    rolled_factor = Stored(COMMISSIONS_PAYABLE, "rolled_factor")
    closing_factor = Stored(COMMISSIONS_PAYABLE, "closing_factor")

    unpaid = Line(closing_payable - opening_payable, "What accrued in the period, less what was settled.")
    claims = Line(when(flow.eq("claims"), unpaid), "As claims.", posts=adds("lic_pv", CLAIMS_PAID))
    maintenance = Line(when(flow.eq("maintenance"), unpaid), "As expenses.", posts=adds("lic_pv", steps.EXPENSES_PAID))
    investment_component = Line(
        when(flow.eq("investment_component"), unpaid),
        "As an investment component.",
        posts=adds("lic_pv", steps.INVESTMENT_COMPONENT_PAID),
    )
    paa_premium = Line(
        when(flow.eq("premium") & model.eq("paa"), unpaid),
        "As premium, under the PAA.",
        posts=[
            adds("lrc_unearned", steps.PREMIUMS_RECEIVED),
            reduces("lrc_unearned", COMMISSION_DUE),
            adds("lic_pv", COMMISSION_DUE),
        ],
    )
    general_premium = Line(
        when(flow.eq("premium") & model.ne("paa"), unpaid),
        "As premium, under another model.",
        posts=[
            adds("lrc_pv", steps.PREMIUMS_RECEIVED),
            reduces("lrc_pv", COMMISSION_DUE),
            adds("lic_pv", COMMISSION_DUE),
        ],
    )
    paa_acquisition = Line(
        when(flow.eq("acquisition") & model.eq("paa"), unpaid),
        "As acquisition, under the PAA.",
        posts=[
            adds("lrc_unearned", steps.ACQUISITION_PAID),
            reduces("lrc_unearned", COMMISSION_DUE),
            adds("lic_pv", COMMISSION_DUE),
        ],
    )
    general_acquisition = Line(
        when(flow.eq("acquisition") & model.ne("paa"), unpaid),
        "As acquisition, under another model.",
        posts=[
            adds("lrc_pv", steps.ACQUISITION_PAID),
            reduces("lrc_pv", COMMISSION_DUE),
            adds("lic_pv", COMMISSION_DUE),
        ],
    )
    unwinding = Line(
        opening_payable * (rolled_factor - opening_factor), "Interest.", "87(a)", posts=adds("lic_pv", UNWINDING)
    )
    rate_change = Line(
        opening_payable * (closing_factor - rolled_factor),
        "The change in rates.",
        "87(a)",
        posts=adds("lic_pv", RATE_CHANGE_PL),
    )
    discount = Line(
        unpaid * (closing_factor - 1), "The discount on what accrued.", posts=adds("lic_pv", COMMISSION_DISCOUNTED)
    )
    closing_value = Line(closing_payable * closing_factor, "At the close, discounted.", posts=closes("lic_pv"))


NOT_ATTRIBUTABLE = Entries(OTHER_EXPENSES, NotAttributable)
HANDLING = Entries(CLAIMS_HANDLING_PAID, Handling)
ACQUISITION = Entries(ACQUISITION_ASSET, AcquisitionAsset)
PAYABLE = Entries(COMMISSIONS_PAYABLE, CommissionsPayable)
