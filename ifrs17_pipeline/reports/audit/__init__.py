"""The audit workbook, which recalculates a group's close with spreadsheet formulas."""
