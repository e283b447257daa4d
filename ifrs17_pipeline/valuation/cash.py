"""The cash that moved in the period, and its place in the ledger. Every model of remaining coverage starts with it."""

from ifrs17_pipeline.formulas import Given, Rows, Workings, adds, reduces
from ifrs17_pipeline.schemas.coverage import steps
from ifrs17_pipeline.schemas.groups import ACTUALS
from ifrs17_pipeline.schemas.postings import CLAIMS_INCURRED, CLAIMS_PAID

FALLS_DUE_AND_IS_PAID = (adds("lic_pv", steps.INVESTMENT_COMPONENT), reduces("lic_pv", steps.INVESTMENT_COMPONENT_PAID))


def cash_rows(*flows: str) -> Rows:
    return Rows(ACTUALS, ("amount",), {"flow": flows}, in_period=True)


class ActualCash(Workings):
    """For a model that holds remaining coverage at its present value."""

    actual_premium = Given("Premiums received.", cash_rows("premium"), posts=adds("lrc_pv", steps.PREMIUMS_RECEIVED))
    actual_claims = Given(
        "Claims incurred and paid through `actuals`.",
        cash_rows("claims"),
        posts=(adds("lic_pv", CLAIMS_INCURRED), reduces("lic_pv", CLAIMS_PAID)),
    )
    actual_maintenance = Given(
        "Maintenance expenses paid; positive for either side.",
        cash_rows("maintenance"),
        posts=(adds("lic_pv", steps.EXPENSES_INCURRED), reduces("lic_pv", steps.EXPENSES_PAID)),
    )
    actual_acquisition = Given(
        "Acquisition cash flows paid.", cash_rows("acquisition"), posts=reduces("lrc_pv", steps.ACQUISITION_PAID)
    )
    actual_investment_component = Given(
        "Investment components paid.",
        cash_rows("investment_component"),
        posts=(reduces("lrc_pv", steps.INVESTMENT_COMPONENT), *FALLS_DUE_AND_IS_PAID),
    )
    actual_non_attributable = Given(
        "Other expenses paid; positive for either side.",
        cash_rows("non_attributable"),
        posts=(
            adds("other_payables", steps.OTHER_EXPENSES_INCURRED),
            reduces("other_payables", steps.OTHER_EXPENSES_PAID),
        ),
    )


class UnearnedCash(ActualCash):
    """For the PAA, which holds it as unearned premium."""

    actual_premium = Given("", cash_rows("premium"), posts=adds("lrc_unearned", steps.PREMIUMS_RECEIVED))
    actual_acquisition = Given("", cash_rows("acquisition"), posts=reduces("lrc_unearned", steps.ACQUISITION_PAID))
    actual_investment_component = Given(
        "",
        cash_rows("investment_component"),
        posts=(reduces("lrc_unearned", steps.INVESTMENT_COMPONENT), *FALLS_DUE_AND_IS_PAID),
    )
