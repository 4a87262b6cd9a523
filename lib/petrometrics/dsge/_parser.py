"""Read equations, and find each variable's coefficient as an expression in the parameters."""

import ast
import operator
import re
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import NamedTuple

import sympy

_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")
_FUNCTIONS = {"exp": sympy.exp, "log": sympy.log, "sqrt": sympy.sqrt}
_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_LONGEST_SHIFT = 40


class Term(NamedTuple):
    """A variable or shock, `shift` periods ahead."""

    name: str
    shift: int


def suggestion(name: str, known: Sequence[str]) -> str:
    close = get_close_matches(name, known, n=1)
    return f" (did you mean {close[0]!r}?)" if close else ""


class Reader:
    """Turns text into SymPy expressions. Nothing in the text is executed."""

    def __init__(self, dynamic: Sequence[str], derived: Mapping[str, str]) -> None:
        self._dynamic = list(dynamic)
        self._derived = derived
        self._expanding: list[str] = []
        self._terms: dict[sympy.Symbol, Term] = {}
        self._symbols: dict[Term, sympy.Symbol] = {}

    def coefficients(self, equation: str) -> dict[Term, sympy.Expr]:
        """Return the coefficients of `left - right = 0`."""
        sides = equation.split("=")
        if len(sides) > 2:
            raise ValueError("it has more than one '='")
        expression = self._read(sides[0]) - (self._read(sides[1]) if sides[1:] else 0)
        symbols = [symbol for symbol in self._terms if expression.has(symbol)]
        found = {}
        for symbol in symbols:
            coefficient = expression.diff(symbol)
            if coefficient.has(*symbols):
                raise ValueError(f"it is nonlinear in {self._terms[symbol].name!r}")
            if coefficient.has(sympy.zoo, sympy.nan, sympy.I):
                raise ValueError(f"the coefficient on {self._terms[symbol].name!r} is not a number")
            found[self._terms[symbol]] = coefficient
        rest = sympy.expand(expression.subs(dict.fromkeys(symbols, 0)))
        if rest != 0:
            names = sorted(symbol.name for symbol in rest.free_symbols)
            hint = "".join(suggestion(name, self._dynamic) for name in names)
            raise ValueError(
                f"the term {rest} has no variable or shock{hint}. Check the spelling, and write "
                "the model in deviations from its steady state"
            )
        if not found:
            raise ValueError("it has no variable")
        return found

    def _read(self, text: str) -> sympy.Expr:
        # Numbering the names lets them be anything, Python's keywords included.
        names: list[str] = []

        def number(match: re.Match[str]) -> str:
            names.append(match.group())
            return f"_{len(names) - 1}"

        source = _NAME.sub(number, " ".join(text.split())).replace("^", "**").replace("−", "-")
        try:
            tree = ast.parse(source, mode="eval")
        except SyntaxError:
            raise ValueError(
                f"{text.strip()!r} cannot be read; is a * or a bracket missing?"
            ) from None
        return self._convert(tree.body, names)

    def _convert(self, node: ast.expr, names: list[str]) -> sympy.Expr:
        match node:
            case ast.Constant(value=int() | float() as value):
                return sympy.Rational(repr(value))
            case ast.Name(id=number):
                return self._named(names[int(number[1:])], 0)
            case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
                return self._apply(op, self._convert(operand, names))
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                return self._apply(op, self._convert(left, names), self._convert(right, names))
            case ast.Call(func=ast.Name(id=number), args=[argument], keywords=[]):
                name, inner = names[int(number[1:])], self._convert(argument, names)
                if name in self._dynamic:
                    if not inner.is_Integer or abs(inner) > _LONGEST_SHIFT:
                        raise ValueError(
                            f"the timing of {name!r} must be a whole number up to "
                            f"{_LONGEST_SHIFT}, as in {name}(+1)"
                        )
                    return self._named(name, int(inner))
                if name in _FUNCTIONS:
                    return _FUNCTIONS[name](inner)
                raise ValueError(
                    f"{name!r} is followed by a bracket, but is not a variable"
                    f"{suggestion(name, self._dynamic)} or one of {', '.join(_FUNCTIONS)}"
                )
        raise ValueError("it may hold only names, numbers, + - * / ^ and round brackets")

    @staticmethod
    def _apply(op: ast.AST, *operands: sympy.Expr) -> sympy.Expr:
        return _OPERATORS[type(op)](*operands)  # type: ignore[operator]

    def _named(self, name: str, shift: int) -> sympy.Expr:
        if name in self._dynamic:
            symbol = self._symbols.setdefault(Term(name, shift), sympy.Dummy(name))
            self._terms[symbol] = Term(name, shift)
            return symbol
        if name not in self._derived:
            return sympy.Symbol(name)
        if name in self._expanding:
            raise ValueError(f"the derived parameter {name!r} is defined in terms of itself")
        self._expanding.append(name)
        expression = self._read(str(self._derived[name]))
        self._expanding.pop()
        return expression


def shifted(name: str, periods: int) -> str:
    """Return a variable's name, or that of one of `first_order`'s helpers, at another date."""
    base, _, timing = name.removesuffix(")").partition("(")
    shift = int(timing or 0) + periods
    return f"{base}({shift:+d})" if shift else base


def first_order(
    rows: list[dict[Term, sympy.Expr]], variables: Sequence[str], shocks: Sequence[str]
) -> tuple[list[dict[Term, sympy.Expr]], list[str]]:
    """Add variables until no lead or lag exceeds one, and shocks appear only in the present."""
    extended, extra = list(variables), []

    def shorten(term: Term) -> Term:
        if abs(term.shift) <= (0 if term.name in shocks else 1):
            return term
        step = 1 if term.shift > 0 else -1
        inner = Term(term.name, term.shift - step)
        helper = f"{inner.name}({inner.shift:+d})"
        if helper not in extended:
            extended.append(helper)
            extra.append({Term(helper, 0): sympy.Integer(1), shorten(inner): sympy.Integer(-1)})
        return Term(helper, step)

    shortened = [{shorten(term): value for term, value in row.items()} for row in rows]
    return shortened + extra, extended
