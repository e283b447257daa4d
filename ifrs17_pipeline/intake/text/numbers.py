"""Numbers, however they are spelt."""

import re
from dataclasses import dataclass

import polars as pl

from ifrs17_pipeline.intake.files import input_name
from ifrs17_pipeline.intake.limits import LARGEST_NUMBER
from ifrs17_pipeline.intake.text.problems import Fault, Readings
from ifrs17_pipeline.intake.text.sheet import Sheet
from ifrs17_pipeline.schemas.base import Column
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.settings.inputs import Unit

POWERS: dict[Unit, int] = {"ones": 0, "thousands": 3, "millions": 6, "fraction": 0, "percent": -2, "bp": -4}
HIGH_RATE = 0.25

PLAIN = r"^[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]{1,3})?$"
EITHER_MARK = r"^[1-9][0-9]{0,2}[.,][0-9]{3}$"
PARTS = (
    r"^(?<before>[-+(]?) ?(?<digits>[0-9.,]|[0-9.,][0-9.,' ]*[0-9.,])(?:e(?<power>[-+]?[0-9]{1,3}))?"
    r" ?(?<unit>%{1,2}|bps?|pb)? ?(?<after>[-)]?) ?(?<late_unit>%)?$"
)

NOT_A_NUMBER = Fault("is not a number", "Write it as 1234.5.")
NOT_FINITE = Fault("is not a finite number", "Correct the calculation that produced it.")
NOT_WHOLE = Fault("is not a whole number", "Correct it.")
NOT_A_RATE = Fault("is a percentage, where an amount or a count is expected", "Check the column.")


def _spelling(mark: str) -> str:
    """Digits with this decimal mark, and perhaps grouped in thousands by something else."""
    point, other = (r"\.", ",") if mark == "." else (",", r"\.")
    groups = "|".join(rf"[1-9][0-9]{{0,2}}({gap}[0-9]{{3}})+" for gap in (other, " ", "'"))
    return rf"^(({groups}|[0-9]+)({point}[0-9]*)?|{point}[0-9]+)$"


@dataclass(frozen=True)
class NumberColumn:
    name: str
    column: Column
    unit: Unit | None
    table: str
    """The table of the settings file that governs it, for messages."""

    @property
    def is_ratio(self) -> bool:
        return self.column.kind in ("rate", "share")

    @property
    def power(self) -> int:
        return POWERS[self.unit or "ones"]

    def scaled(self, stored: pl.Expr) -> pl.Expr:
        """The value of a number that was stored as one."""
        return stored * 10.0**self.power if self.power > 0 else stored / 10.0**-self.power if self.power else stored

    def doubtful(self, stored: pl.Expr) -> pl.Expr:
        """Whether a number that was stored as one needs the scrutiny of `read`."""
        most = HIGH_RATE * (1 - 1e-9) if self.column.kind == "rate" and not self.unit else LARGEST_NUMBER
        if self.column.kind == "share" and not self.unit:
            most = max(1, self.column.maximum or 1)
        low = -most if self.column.minimum is None else max(-most, self.column.minimum)
        high = most if self.column.maximum is None else min(most, self.column.maximum)
        value = self.scaled(stored).cast(pl.Float64)
        doubt = ~value.is_between(low, high)
        return (doubt | (value != value.floor()) if self.column.kind == "integer" else doubt).fill_null(True)

    def read(self, parts: pl.DataFrame, mark: str | None, stored: bool, dash_is_zero: bool) -> Readings:
        """Reads cells that `split` has taken apart. With no mark, a cell that needs one is refused."""
        digits, unit = pl.col("digits"), pl.col("unit")
        either = digits.str.contains(EITHER_MARK) & pl.col("power").is_null()
        unknown = either if mark is None else pl.lit(False)
        marks = pl.lit(mark or ".")
        if stored:
            # A plain number was stored as one, unless text beside it groups thousands with points.
            grouped = digits.str.contains(r"\..*[.,]").any() & (mark == ",")
            unknown = pl.when("plain").then(either & grouped).otherwise(unknown)
            marks = pl.when("plain").then(pl.lit(".")).otherwise(marks)
        if self.is_ratio:
            # A rate has no thousands, unless it is in basis points.
            small = ~unit.is_in(["bp", "bps", "pb"]).fill_null(self.unit == "bp")
            unknown &= ~small
            own = pl.when(digits.str.contains(",")).then(pl.lit(",")).otherwise(pl.lit("."))
            marks = pl.when(small).then(own).otherwise(marks)
        found = parts.select(
            "cell", "text", "unit", "currency", value=self._value(marks), unknown=unknown.fill_null(False)
        )
        return self._judged(found, dash_is_zero)

    def _value(self, marks: pl.Expr) -> pl.Expr:
        digits, unit, signs = pl.col("digits"), pl.col("unit"), pl.col("signs")
        plain = (
            pl.when((marks == ".") & digits.str.contains(_spelling(".")))
            .then(digits.str.replace_all("[,' ]", ""))
            .when((marks == ",") & digits.str.contains(_spelling(",")))
            .then(digits.str.replace_all("[.' ]", "").str.replace(",", "."))
        )
        shift = pl.when(unit.is_null()).then(self.power).when(unit.str.starts_with("%")).then(-2).otherwise(-4)
        # Scaled as text, so that 3.5% is the very same number as 0.035.
        power = pl.col("power").cast(pl.Int64).fill_null(0) + shift
        size = pl.concat_str(plain, pl.lit("e"), power).cast(pl.Float64, strict=False)
        return pl.when(signs.is_in(["", "+"])).then(size).when(signs.is_in(["-", "()"])).then(0.0 - size)

    def _judged(self, found: pl.DataFrame, dash_is_zero: bool) -> Readings:
        text, dash = found["text"], found["text"] == "-"
        zero = dash & (found["currency"].is_not_null() | dash_is_zero)
        readings = Readings(found["cell"], found["value"].set(zero, 0.0))
        infinite = text.str.contains(r"^[-+]?(nan|inf|infinity|∞)$") | readings.values.is_infinite().fill_null(False)
        dash_fix = f"Write 0, or set dash_is_zero = true under {self.table}."
        readings.blame(Fault("could be zero or missing", dash_fix), dash & ~zero)
        readings.blame(NOT_FINITE, infinite)
        mark_fix = f'Set decimal_mark = "." or "," under {self.table}.'
        readings.blame(Fault("could have a decimal mark or a thousands separator", mark_fix), found["unknown"])
        misspelt = text.str.contains(r"^[-+(]?[0-9][0-9 ]*[.,][0-9., ]*\)?$")
        says = "does not have the decimal mark and grouping of the column's other numbers"
        readings.blame(Fault(says, "Write them all alike, as 1234.5."), misspelt & readings.values.is_null())
        readings.blame(NOT_A_NUMBER, readings.values.is_null())
        if self.column.kind in ("amount", "integer"):
            readings.blame(NOT_A_RATE, found["unit"].is_not_null())
        if (symbols := found["currency"].drop_nulls()).n_unique() > 1:
            usual = symbols.mode().sort()[0]
            fault = Fault(f"is not in {usual}, as others in the column are", "Convert it to the book's currency.")
            readings.blame(fault, found["currency"] != usual)
        self._judge_size(readings, found["unit"].is_null() & (self.unit is None))
        return readings

    def _judge_size(self, readings: Readings, bare: pl.Series) -> None:
        column = self.column
        units = f'set units = {{ {self.name} = "percent" }} (or "fraction") under {self.table}'
        percent = Fault("is probably a percent", f"Write 3.5% or 0.035, put (%) in the header, or {units}.")
        if column.kind == "rate":
            readings.blame(percent, bare & (readings.values.abs() >= 1))
        if column.kind == "share":
            readings.blame(percent, bare & (readings.values > max(1, column.maximum or 1)))
        if column.kind == "rate" and percent not in readings.faults:
            says = f"is read as a fraction of {HIGH_RATE:.0%} or more, but may be a percent"
            readings.blame(Fault(says, f"To say which, {units}.", False), bare & (readings.values.abs() >= HIGH_RATE))
        if column.kind == "integer":
            readings.blame(NOT_WHOLE, readings.values != readings.values.floor())
        low = -LARGEST_NUMBER if column.minimum is None else column.minimum
        high = LARGEST_NUMBER if column.maximum is None else column.maximum
        readings.blame(Fault(f"is below {low:g}, the least allowed", "Correct it."), readings.values < low)
        readings.blame(Fault(f"is above {high:g}, the most allowed", "Correct it."), readings.values > high)


def split(cells: pl.Series, currency: str) -> pl.DataFrame:
    """Each cell's sign, digits, exponent, unit and currency. The digits are null if it has no such form."""
    # A footnote's raised figure must not become a digit.
    text = pl.col("cell").str.replace(r"\p{No}", "?").str.normalize("NFKC").str.to_lowercase()
    text = text.str.replace_many(["\u2212", "\u2013", "\u2014", "\u2019"], ["-", "-", "-", "'"])
    dollars = {"CAD": r"|ca?\$|\$ ?ca\b", "USD": r"|us\$|\$ ?us\b"}.get(currency, "")
    money = rf"{re.escape(currency.lower())}{dollars}|[$€£¥]"
    bare = text.str.replace(money, " ").str.replace_all(r"\s+", " ").str.strip_chars()
    return (
        pl.LazyFrame({"cell": cells})
        .with_columns(text=bare, currency=text.str.extract("([$€£¥])"))
        .with_columns(parts=pl.col("text").str.extract_groups(PARTS))
        .unnest("parts")
        .with_columns(
            signs=pl.col("before") + pl.col("after"),
            unit=pl.coalesce("unit", "late_unit"),
            plain=pl.col("cell").str.to_lowercase().str.contains(PLAIN),
        )
        .collect()
    )


def to_numbers(cells: pl.Series, sheet: Sheet, settings: Settings) -> pl.Series:
    """Amounts for a layout to calculate with; null where a cell is blank, unreadable or could be read two ways."""
    path = sheet.file.removeprefix("inputs/").removeprefix("fetched/")
    options = settings.file_settings(path, input_name(path))
    parts, stored = split(cells, settings.entity.currency), sheet.separator is None
    column = NumberColumn("", Column("number", ""), None, "")
    mark = options.decimal_mark or shown_mark(parts, stored) or ("." if sheet.separator == "," else None)
    return column.read(parts, mark, stored, options.dash_is_zero).values


def shown_mark(parts: pl.DataFrame, stored: bool) -> str | None:
    """The decimal mark that most cells show, of those that can be read with only one."""
    digits = parts.filter(~pl.col("plain"))["digits"] if stored else parts["digits"]
    point, comma = (digits.str.contains(_spelling(mark)) for mark in ".,")
    points, commas = (point & ~comma).sum(), (comma & ~point).sum()
    return None if not points and not commas else "." if points >= commas else ","
