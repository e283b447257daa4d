"""Bytes to text."""

import codecs
import re

from ifrs17_pipeline.problems import InputError, Problem

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
STRAY = "[\udc80-\udcff]"
UTF8_ACCENT = re.compile(rb"[\xc2\xc3][\x80-\xbf]|\xe2\x80[\x80-\xbf]")
# Bytes that Windows-1252 lacks, runs of letters with no plain one among them, and the accents of DOS and the Mac.
NOT_WESTERN = re.compile(rb"[\x81\x8d\x8f\x90\x9d]|[\xa1-\xff]{4}|[\x82\x83\x87\x88][A-Za-z]|[a-z]\x8e")


def decode(data: bytes, file: str, fix: str, encoding: str | None = None) -> str:
    """The text, by its byte-order mark, or else as UTF-8, as the encoding given, or as Windows-1252."""
    marked = next((name for mark, name in MARKS.items() if data.startswith(mark)), None) or _unmarked_utf16(data)
    try:
        return data.decode(marked or "utf-8-sig")
    except UnicodeDecodeError:
        if marked:
            raise InputError(Problem(f"it is cut short, or is not {marked} text.", "Export it again.", file)) from None
    data = data.removeprefix(codecs.BOM_UTF8)
    if encoding:
        try:
            return data.decode(encoding)
        except UnicodeError:
            raise InputError(Problem(f"it is not in the encoding {encoding}.", fix, file)) from None
    if not UTF8_ACCENT.search(data):
        return _western(data, file, fix)
    # UTF-8 that a Windows program has edited: only its stray bytes, each among plain letters, are Windows-1252.
    text = data.decode(errors="surrogateescape")
    if re.search(f"{STRAY}[^\\0-\\x7f]|[^\\0-\\x7f]{STRAY}", text):
        raise InputError(Problem("its encoding is not UTF-8, UTF-16 or Windows-1252, or is a mixture.", fix, file))
    return re.sub(STRAY, lambda byte: _western(byte[0].encode(errors="surrogateescape"), file, fix), text)


def _western(data: bytes, file: str, fix: str) -> str:
    if found := NOT_WESTERN.search(data):
        sample = data[max(0, found.start() - 8) : found.end() + 8].decode("cp1252", "replace")
        message = f"its encoding is not UTF-8, UTF-16 or Windows-1252, near {sample!r}."
        raise InputError(Problem(message, fix, file))
    return data.decode("cp1252")


def _unmarked_utf16(data: bytes) -> str | None:
    """Plain letters in UTF-16 leave every other byte zero."""
    even, odd = data[:200:2], data[1:200:2]
    if 2 * odd.count(0) > len(odd) and 10 * even.count(0) < len(even):
        return "utf-16-le"
    return "utf-16-be" if 2 * even.count(0) > len(even) and 10 * odd.count(0) < len(odd) else None
