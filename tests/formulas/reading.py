"""Works out a printed formula as Python would, so that tests do not lean on the product's own evaluation."""

import re

AS_PYTHON = {"−": "-", "×": "*", "÷": "/", "^": "**", " = ": " == ", "≠": "!=", "≤": "<=", "≥": ">="}
AS_PYTHON |= {", otherwise ": " else ", " is known": " is not None"}
WORDS = {"none": None, "true": True, "false": False}


def read_back(printed, values):
    python = re.sub("|".join(map(re.escape, AS_PYTHON)), lambda found: AS_PYTHON[found[0]], printed)
    return eval(python, {"__builtins__": {"max": max, "min": min, "abs": abs}}, WORDS | values)
