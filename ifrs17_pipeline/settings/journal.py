"""How the journal meets the general ledger."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from ifrs17_pipeline.problems import nearest
from ifrs17_pipeline.settings.base import Section
from ifrs17_pipeline.settings.inputs import Encoding

STANDARD_FIELDS = (
    "date",
    "entry",
    "account_code",
    "account_name",
    "debit",
    "credit",
    "currency",
    "portfolio",
    "side",
    "group_id",
    "step",
    "description",
)
FIELDS = (*STANDARD_FIELDS, "line", "year", "month", "amount", "size", "debit_or_credit")
FIELD = re.compile(r"\{([^{}]*)\}")


def _known_fields(template: str) -> str:
    if unknown := [name for name in FIELD.findall(template) if name not in FIELDS]:
        raise ValueError(f"the journal has no field {unknown[0]!r}. {nearest(unknown[0], FIELDS)}")
    if template in FIELDS:
        raise ValueError(f"this would put the word {template!r} on every line. Write {{{template}}} for the field")
    if set("{}") & set(FIELD.sub("", template)):
        raise ValueError("a brace is not closed. Write a field as {account_code}")
    return template


def _date_format(text: str) -> str:
    if not re.fullmatch(r"([^%]*%[YymdbBj])+[^%]*", text):
        raise ValueError("write it with %Y, %y, %m, %d, %b, %B or %j, such as %d/%m/%Y")
    return text


class JournalLayout(Section):
    columns: dict[str, Annotated[str, AfterValidator(_known_fields)]] = {}
    """Your headers in order, each with its text and {fields}, such as { Account = "{account_code}-00" }. By default,
    the standard columns."""
    date_format: Annotated[str, AfterValidator(_date_format)] = "%Y-%m-%d"
    """How {date} is written."""
    decimal_mark: Literal[".", ","] = "."
    """The decimal mark of amounts."""
    separator: Literal[",", ";", "|", "\t"] = ","
    """What stands between columns."""
    debit_mark: str = "D"
    """What {debit_or_credit} is for a debit."""
    credit_mark: str = "C"
    """What it is for a credit."""
    header: bool = True
    """Whether the first line names the columns."""
    encoding: Encoding = "utf-8-sig"
    """The file's encoding. The default is UTF-8 with a byte order mark."""
    guard_formulas: bool = True
    """Whether text that a spreadsheet would calculate gets an apostrophe before it."""

    @model_validator(mode="after")
    def _tells_debits_from_credits(self) -> Self:
        used = {name for template in self.columns.values() for name in FIELD.findall(template)}
        signed = [{"amount"}, {"debit", "credit"}, {"size", "debit_or_credit"}]
        if self.debit_mark == self.credit_mark or (self.columns and not any(fields <= used for fields in signed)):
            raise ValueError(
                "debits cannot be told from credits. Use {amount}, {debit} and {credit}, "
                "or {size} and {debit_or_credit} with two different marks"
            )
        return self


class TrialBalance(Section):
    tolerance: float = Field(1.0, ge=0)
    """The largest difference in an account that raises no warning. The journal is rounded to cents entry by entry."""


class LedgerSections(Section):
    trial_balance: TrialBalance = TrialBalance()
    """How the general ledger's trial balance is reconciled."""
