"""What a spreadsheet does with text in a CSV file."""

# It calculates a cell that starts with one of these, unless an apostrophe comes first.
STARTS_A_FORMULA = r"^(\s*[=+\-@]|[\t\r])"
