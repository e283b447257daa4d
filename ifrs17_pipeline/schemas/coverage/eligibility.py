"""Eligibility for the premium allocation approach (IFRS 17 paragraphs 53, 54, 69 and 70)."""

from ifrs17_pipeline.schemas.base import GROUP, SIDE, Column, Input, Table
from ifrs17_pipeline.schemas.groups import GROUP_ID

BASE = "base"
ASSESSMENT = {
    "assessment_date": Column("date", "From when the row is known. Blank means from the start.", optional=True),
    "group_id": GROUP_ID,
}


def _months(description: str) -> Column:
    return Column("number", description, optional=True, minimum=0)


CONTRACT_BOUNDARIES = Input(
    "contract_boundaries",
    "The terms that set the boundary of each kind of coverage in a group (IFRS 17 paragraph 34).",
    {
        **ASSESSMENT,
        "coverage": Column("text", "A name for the kind of contract or benefit.", default="all"),
        "term_months": Column("number", "Its term, with renewals that the entity cannot refuse.", minimum=0),
        "repricing_months": _months("When the entity can first reprice it in full, after any guarantee or cap."),
        "termination_months": _months("When both parties can first end it, if that right has commercial substance."),
        "extension_months": _months("How long consequential coverage or investment services run past the boundary."),
    },
    key=("group_id", "coverage"),
    dated_by="assessment_date",
)

ELIGIBILITY_FACTS = Input(
    "eligibility_facts",
    "The entity's own facts and judgements about a group's PAA eligibility. A blank cell is derived from projections.",
    {
        **ASSESSMENT,
        "annual_revenue": Column("amount", "Its expected revenue in a year.", optional=True, minimum=0),
        "loss_ratio": Column("share", "Its expected claims as a share of revenue.", optional=True, minimum=0),
        "onerous": Column("flag", "Whether it is onerous at inception.", optional=True),
        "variability": Column(
            "choice",
            "Whether variability in its cash flows is judged to make the two models differ materially.",
            ("insignificant", "significant"),
            optional=True,
        ),
    },
    key=("group_id",),
    dated_by="assessment_date",
)

COMPARED = {
    "scenario": Column("text", "`base` for the expected case, or the name of a shock.", default=BASE),
    "reporting_date": Column("date", "The date at which the liability for remaining coverage is expected."),
    "paa": Column("amount", "That liability under the PAA."),
    "gma": Column("amount", "That liability under the general model."),
}

ELIGIBILITY_FIGURES = Input(
    "eligibility_figures",
    "The entity's own comparison of the PAA with the general model. A group's rows replace the calculated ones.",
    {**ASSESSMENT, **COMPARED},
    key=("group_id", "scenario", "reporting_date"),
    dated_by="assessment_date",
)

PAA_COMPARISONS = Table(
    "paa_comparisons",
    "The PAA against the general model by scenario and reporting date, at the close that assessed the group.",
    {
        **GROUP,
        "source": Column("choice", "Where the two figures come from.", ("calculated", "given")),
        **COMPARED,
        "difference": Column("amount", "paa − gma."),
        "allowed": Column("amount", "The larger of `threshold` and `relative_threshold` × |gma|.", optional=True),
        "material": Column("flag", "Whether |difference| exceeds it.", optional=True),
    },
    key=("group_id", "scenario", "reporting_date"),
)

PAA_ELIGIBILITY = Table(
    "paa_eligibility",
    "Whether each group may use the PAA, and which test decided. Amounts are in its portfolio's currency.",
    {
        **GROUP,
        "side": SIDE,
        "model": Column("text", "The model that the book applies to it."),
        "verdict": Column("choice", "The result.", ("eligible", "ineligible", "not_assessed")),
        "test": Column(
            "choice",
            "The test that decided.",
            ("coverage_period", "onerous", "small_group", "similar_group", "comparison", "variability"),
            optional=True,
        ),
        "criterion": Column("text", "The paragraph of IFRS 17 that it meets, for paragraph 97(a).", optional=True),
        "reason": Column("text", "The result in words, with its figures."),
        "assessed_at": Column("date", "The close that assessed it."),
        "coverage_months": Column("number", "The longest coverage period of a contract in it."),
        "coverage_source": Column(
            "choice", "What gave that period.", ("contract_boundaries", "contract_months", "risk_attaching", "dates")
        ),
        "onerous": Column("flag", "Whether it is an issued group that is known to be onerous at inception."),
        "annual_revenue": Column("amount", "Expected revenue in a year; for a treaty, premiums.", optional=True),
        "loss_ratio": Column("number", "Expected claims ÷ revenue.", optional=True),
        "materiality_share": Column("number", "Its expected annual claims ÷ those of all groups.", optional=True),
        "threshold": Column("amount", "That share of `materiality`, or its portfolio's own threshold.", optional=True),
        "lag_months": Column("number", "The average time from its premiums to its claims.", optional=True),
        "inception_rate": Column("number", "The spot rate for its coverage period, at inception.", optional=True),
        "curve_date": Column("date", "The date of that curve.", optional=True),
        "similar_to": Column("text", "The earlier group whose comparison it relies on.", optional=True),
        "scenario": Column("text", "The scenario of its deciding row in `paa_comparisons`.", optional=True),
        "reporting_date": Column("date", "That row's date.", optional=True),
        "paa": Column("amount", "Its liability under the PAA.", optional=True),
        "gma": Column("amount", "Its liability under the general model.", optional=True),
        "difference": Column("amount", "paa − gma.", optional=True),
        "allowed": Column("amount", "The largest difference that would be immaterial there.", optional=True),
    },
    key=("group_id",),
)
