"""The report of a close, as a page and as a workbook."""
