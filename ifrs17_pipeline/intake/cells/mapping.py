"""Applies a file's mapping: which of its rows are taken, and what its headers, codes and signs mean."""

import re
from collections.abc import Iterable, Mapping

import polars as pl

from ifrs17_pipeline.intake.source import Source
from ifrs17_pipeline.intake.text.header import Header
from ifrs17_pipeline.intake.text.sheet import PADDING, header_key
from ifrs17_pipeline.problems import InputError, Problem, nearest, some
from ifrs17_pipeline.schemas.base import Column

REVERSED = "_reversed"
"""Marks the rows whose `reverse_sign` columns change sign."""
TEXT = Column("text", "")


def mapped(cells: pl.LazyFrame, header: Header, source: Source, **others: pl.Expr) -> pl.LazyFrame:
    """The input's columns. `cells` has each row's number, and then the file's columns in their order."""
    file, options, columns = _File(cells, header, source), source.options, source.spec.columns
    own = {name: file.at(at, TEXT if name in options.codes else columns[name]) for name, at in header.positions.items()}
    own |= {name: pl.lit(value, pl.String) for name, value in source.given.items() if name not in own}
    own |= {name: _decoded(own[name], codes) for name, codes in options.codes.items() if name in own}
    if options.reverse_sign or options.credits:
        own[REVERSED] = pl.all_horizontal(bool(options.reverse_sign), *file.tests(options.reverse_sign_where))
    kept, own = file.kept(), {"source_row": pl.nth(0), **own, **others}
    if not options.credits:
        return kept.select(**own)
    # A credit is a row of its own with the other sign. A row with neither amount stays, to be refused as blank.
    (name,) = (name for name, column in columns.items() if column.kind == "amount")
    credit = file.titled(options.credits, columns[name])
    debits = kept.filter((_plain(own[name]) != "") | (_plain(credit) == "")).select(**own)
    credits = kept.filter(_plain(credit) != "").select(**own | {name: credit, REVERSED: ~own[REVERSED]})
    return pl.concat([debits, credits], how="vertical_relaxed")


class _File:
    def __init__(self, cells: pl.LazyFrame, header: Header, source: Source) -> None:
        self._cells, self._header, self._source = cells, header, source
        self._dtypes = cells.collect_schema().dtypes()[1:]

    def at(self, position: int, column: Column) -> pl.Expr:
        """A column as numbers or dates if it holds what the input expects, and otherwise as text."""
        cell, dtype = pl.nth(position + 1), self._dtypes[position]
        if dtype in (pl.Date, pl.Datetime) and column.dtype == pl.Date:
            return cell if dtype == pl.Date else cell.dt.date()
        if dtype.is_numeric() and column.dtype.is_numeric():
            if dtype.is_integer() and column.kind == "integer":
                return cell.cast(pl.Int64)
            # Through text, a 32-bit 0.035 stays 0.035.
            return (cell.cast(pl.String) if dtype == pl.Float32 else cell).cast(pl.Float64)
        # Whole numbers become floats when a program such as pandas finds a blank among them.
        is_fractional = dtype.is_float() or dtype.is_decimal()
        return cell.cast(pl.String).str.replace(r"\.0+$", "") if is_fractional else cell.cast(pl.String)

    def titled(self, title: str, column: Column = TEXT) -> pl.Expr:
        """By the file's header, by the name of the input's column that it is read as, or by a partition's key."""
        header, source, key = self._header, self._source, header_key(title)
        positions = [at for at, cell in enumerate(header.cells) if header_key(cell) == key]
        if len(positions) > 1:
            raise InputError(
                Problem(f"two columns are headed {title!r}.", "Rename one.", source.name, header.row or None)
            )
        if positions or title in header.positions:
            return self.at(positions[0] if positions else header.positions[title], column)
        for name, value in (source.partitions | source.given).items():
            if header_key(name) == key:
                return pl.lit(value, pl.String)
        fix = nearest(title, [*filter(None, header.cells), *source.partitions])
        raise InputError(Problem(f"there is no column {title!r}, which the settings name.", fix, source.name))

    def tests(self, values: Mapping[str, list[str]]) -> list[pl.Expr]:
        return [_among(_plain(self.titled(title)), patterns) for title, patterns in values.items()]

    def kept(self) -> pl.LazyFrame:
        """A note says which values were left out, so that a misspelt or new code shows."""
        keep, drop = self._source.options.keep_rows, self._source.options.drop_rows
        if not keep and not drop:
            return self._cells
        tests = [*self.tests(keep), *(~test for test in self.tests(drop))]
        for title, test in zip([*keep, *drop], tests, strict=True):
            left = self._cells.filter(~test).group_by(value=self.titled(title).fill_null("")).len().collect()
            if count := left["len"].sum():
                values = some([repr(value[:30]) for value in left["value"].sort()], 8)
                self._source.note(f"{count:,} of its rows are left out, whose {title} is {values}.")
        return self._cells.filter(*tests)


def _plain(cell: pl.Expr) -> pl.Expr:
    return cell.cast(pl.String).str.strip_chars(PADDING).str.normalize("NFC").str.to_lowercase().fill_null("")


def _among(cell: pl.Expr, patterns: Iterable[str]) -> pl.Expr:
    folded = [pattern.strip().lower() for pattern in patterns]
    wild = [re.sub(r"[.+?()|\[\]{}^$\\]", r"\\\g<0>", each).replace("*", ".*") for each in folded if "*" in each]
    return cell.is_in(folded) | cell.str.contains(f"^(?:{'|'.join(wild)})$") if wild else cell.is_in(folded)


def _decoded(cell: pl.Expr, codes: Mapping[str, str]) -> pl.Expr:
    """An exact code comes before any pattern, and a longer pattern before a shorter."""
    plain, exact = _plain(cell), {code.strip().lower(): value for code, value in codes.items()}
    patterns = sorted((code for code in codes if "*" in code), key=len, reverse=True)
    fitting = (pl.when(_among(plain, [code])).then(pl.lit(codes[code])) for code in patterns)
    return pl.coalesce(plain.replace_strict(exact, default=None, return_dtype=pl.String), *fitting, cell)
