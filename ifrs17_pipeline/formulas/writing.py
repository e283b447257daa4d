"""A formula as a person would write it, and as a spreadsheet takes it."""

from collections.abc import Callable

from ifrs17_pipeline.formulas.terms import Constant, Named, Operation, Term

ATOM, POWER, PRODUCT, SUM, COMPARISON, NOT, AND, OR, CHOICE = range(9)
"""How loosely each kind of operation binds, which decides where brackets go."""
LOOSENESS = {"^": POWER, "*": PRODUCT, "/": PRODUCT, "and": AND, "or": OR}
SIGNS = {"-": "−", "*": "×", "/": "÷", "<=": "≤", ">=": "≥", "<>": "≠"}
FUNCTIONS = {"max": "MAX", "min": "MIN", "abs": "ABS", "if": "IF", "known": "ISNUMBER"}
FUNCTIONS |= {"and": "AND", "or": "OR", "not": "NOT"}
Written = tuple[str, int]


def in_words(formula: Term) -> str:
    return _Writer(lambda name: name, for_people=True).write(formula)[0]


def for_spreadsheet(formula: Term, cell: Callable[[str], str]) -> str:
    """`cell` gives each figure's address."""
    return _Writer(cell, for_people=False).write(formula)[0]


def _signed(formula: Term, negative: bool = False) -> list[tuple[bool, Term]]:
    """The parts of a sum, each with whether it is taken off. Two minus signs cancel."""
    match formula:
        case Operation("negative", (operand,)):
            return _signed(operand, not negative)
        case Operation("+" | "-" as sign, (left, right)):
            return [*_signed(left, negative), *_signed(right, negative != (sign == "-"))]
        case Operation("*" | "/" as sign, (left, right)) if len(parts := _signed(left)) == 1:
            return [(negative != parts[0][0], Operation(sign, (parts[0][1], right)))]
        case Constant(number) if isinstance(number, int | float) and number < 0:
            return [(not negative, Constant(-number))]
    return [(negative, formula)]


class _Writer:
    def __init__(self, name: Callable[[str], str], for_people: bool) -> None:
        self._name, self._for_people = name, for_people

    def write(self, formula: Term) -> Written:
        parts = _signed(formula)
        if len(parts) == 1 and not parts[0][0]:
            return self._unsigned(parts[0][1])
        # A sum reads best when it starts with something that is added.
        first = next((place for place, (negative, _) in enumerate(parts) if not negative), 0)
        (negative, head), rest = parts[first], parts[:first] + parts[first + 1 :]
        # A spreadsheet would take -a^b as (-a)^b.
        limit = ATOM if negative and not self._for_people else PRODUCT
        text = self._sign("-").strip() * negative + self._within(head, limit)
        return text + "".join(self._sign("+-"[minus]) + self._within(part, PRODUCT) for minus, part in rest), SUM

    def _unsigned(self, formula: Term) -> Written:
        match formula:
            case Constant(None):
                return "none" if self._for_people else '""', ATOM
            case Constant(str(text)):
                return '"{}"'.format(text.replace('"', '""')), ATOM
            case Constant(bool(flag)):
                return str(flag).lower() if self._for_people else str(flag).upper(), ATOM
            case Constant(number):
                return repr(number).removesuffix(".0").upper(), ATOM
            case Operation(sign, operands) if sign in FUNCTIONS and not self._for_people:
                return f"{FUNCTIONS[sign]}({','.join(self.write(operand)[0] for operand in operands)})", ATOM
            case Operation("max" | "min" | "abs" as sign, operands):
                return f"{sign}({', '.join(self._within(operand, OR) for operand in operands)})", ATOM
            case Operation("if", (test, then, otherwise)):
                chosen = f"{self._within(then, SUM)} if {self._within(test, OR)}"
                return f"{chosen}, otherwise {self.write(otherwise)[0]}", CHOICE
            case Operation("known", (optional,)):
                return f"{self._within(optional, ATOM)} is known", COMPARISON
            case Operation("not", (test,)):
                return f"not {self._within(test, ATOM)}", NOT
            case Operation(sign, (left, right)):
                looseness = LOOSENESS.get(sign, COMPARISON)
                sides = [
                    looseness - (sign not in ("*", "/", "and", "or")),
                    looseness - (sign not in ("*", "and", "or")),
                ]
                return self._sign(sign).join(map(self._within, (left, right), sides)), looseness
        assert isinstance(formula, Named)
        return self._name(formula.name), ATOM

    def _within(self, formula: Term, limit: int) -> str:
        text, looseness = self.write(formula)
        return text if looseness <= limit else f"({text})"

    def _sign(self, sign: str) -> str:
        return f" {SIGNS.get(sign, sign)} " if self._for_people else sign
