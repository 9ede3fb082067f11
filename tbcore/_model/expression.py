"""Expression text to sympy, by recursive descent. The text is never evaluated."""

import re
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import NamedTuple

import sympy as sp

from .._errors import ModelError
from .names import GREEK, canonical, suggestion

MAX_LENGTH = 20_000
MAX_NESTING = 40
MAX_EXPONENT = 100
MAX_DIGITS = 400

_FUNCTIONS: dict[str, Callable[..., sp.Expr]] = {
    "exp": sp.exp,
    "log": sp.log,
    "ln": sp.log,
    "sqrt": sp.sqrt,
    "tanh": sp.tanh,
    "abs": sp.Abs,
    "min": sp.Min,
    "max": sp.Max,
}
_PASTED = str.maketrans("\u2212\u2013\u2010\u2011·⋅∙•×∗÷⁄∕", "----******///")
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_CLOSING = {"(": ")", "[": "]"}
_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<word>[^\W\d_]\w*(?:\.\w+)*)|(?P<sign>\*\*|[-+*/^()\[\],])|(?P<other>\S))"
)


class _Token(NamedTuple):
    kind: str
    text: str


def parse(
    text: str,
    names: Mapping[str, sp.Expr],
    dotted: Callable[[str], sp.Expr] | None = None,
) -> sp.Expr:
    """Read `text`, in which only `names` may occur. `dotted` resolves names like ``endemic.I``."""
    if len(text) > MAX_LENGTH:
        raise ModelError(f"the expression is longer than the limit of {MAX_LENGTH} characters.")
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda m: f"^({m[0].translate(_RAISED)})", text)
    parser = _Parser(text.translate(_PASTED), names, dotted)
    result = parser.sum()
    if parser.next.kind != "end":
        raise ModelError(f"unexpected '{parser.next.text}'. Check the brackets and operators.")
    if result.has(sp.zoo, sp.nan, sp.oo, sp.I):
        raise ModelError("the expression divides by zero or is not a real number.")
    return result


class _Parser:
    def __init__(
        self, text: str, names: Mapping[str, sp.Expr], dotted: Callable[[str], sp.Expr] | None
    ) -> None:
        self.names, self.dotted, self.depth = names, dotted, 0
        tokens: list[_Token] = []
        for match in _TOKEN.finditer(text.rstrip()):
            kind = str(match.lastgroup)
            if kind == "other":
                raise ModelError(
                    f"{match[kind]!r} has no meaning in an expression, which holds only "
                    "numbers, declared names, + - * / ^ and brackets."
                )
            if kind == "word":
                tokens += self._read_word(match[kind])
            else:
                tokens.append(_Token(kind, match[kind].replace("**", "^")))
        self.tokens = [_Token("end", "end of text"), *reversed(tokens)]

    def _read_word(self, word: str) -> list[_Token]:
        """A declared name, a function, or the only product of declared names that spells it."""
        name = canonical(word)
        if name in self.names or ("." in name and self.dotted):
            return [_Token("name", name)]
        if name in _FUNCTIONS:
            return [_Token("function", name)]
        readings = [] if name in GREEK or len(word) > 80 else self._products(word)
        if len(readings) > 1:
            first, second = ("*".join(r) for r in readings[:2])
            raise ModelError(f"'{word}' can be read as {first} or as {second}. Write the * signs.")
        if not readings:
            raise ModelError(f"'{word[:80]}' is not declared. {suggestion(name, self.names)}")
        return [_Token("name", piece) for piece in readings[0]]

    def _products(self, word: str) -> list[list[str]]:
        ways: list[list[list[str]]] = [[[]]]  # ways[n]: up to two readings of word[:n]
        for end in range(1, len(word) + 1):
            pieces = ((start, canonical(word[start:end])) for start in range(end))
            ways.append([[*w, p] for at, p in pieces if p in self.names for w in ways[at]][:2])
        return ways[-1]

    @property
    def next(self) -> _Token:
        return self.tokens[-1]

    def take(self, *texts: str) -> str | None:
        if self.next.kind == "sign" and self.next.text in texts:
            return self.tokens.pop().text
        return None

    def sign(self) -> int:
        sign = 1
        while taken := self.take("+", "-"):
            sign *= -1 if taken == "-" else 1
        return sign

    def sum(self) -> sp.Expr:
        terms = [self.product()]
        while self.next.text in ("+", "-"):
            terms.append(self.product())
        return sp.Add(*terms)

    def product(self) -> sp.Expr:
        # One Mul of all the factors: pairwise products would multiply numbers into brackets.
        factors, divided = [self.sign(), self.power()], False
        while True:
            if operator := self.take("*", "/"):
                divided = operator == "/"
                factors.append(self.sign())
            elif self.next.kind not in ("name", "function") and self.next.text not in _CLOSING:
                return sp.Mul(*factors)
            elif divided:
                raise ModelError(
                    f"'{self.next.text}' follows a divisor with no operator, so it could stand "
                    "above or below the line. Add brackets or a * sign."
                )
            factor = self.power()
            factors.append(1 / factor if divided else factor)

    def power(self) -> sp.Expr:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise ModelError(f"the expression nests deeper than the limit of {MAX_NESTING}.")
        result = self.atom()
        if self.take("^"):
            result = _raised(result, self.sign() * self.power())
        self.depth -= 1
        return result

    def atom(self) -> sp.Expr:
        if self.next.text in _CLOSING:
            return self.bracket(single=True)[0]
        kind, text = self.next
        if kind not in ("number", "name", "function"):
            raise ModelError(f"expected a number, a name or a bracket, but found '{text}'.")
        self.tokens.pop()
        if kind == "number":
            return number(text)
        if kind == "name":
            return self.dotted(text) if self.dotted and "." in text else self.names[text]
        if self.next.text not in _CLOSING:
            raise ModelError(f"the function {text} needs brackets, as in {text}(x).")
        return _FUNCTIONS[text](*self.bracket(single=text not in ("min", "max")))

    def bracket(self, single: bool) -> list[sp.Expr]:
        closing = _CLOSING[self.tokens.pop().text]
        items = [self.sum()]
        while not single and self.take(","):
            items.append(self.sum())
        if not self.take(closing):
            raise ModelError(f"expected '{closing}', but found '{self.next.text}'.")
        return items


def number(text: str) -> sp.Rational:
    """The exact value of a decimal number."""
    mantissa, _, exponent = text.lower().partition("e")
    if len(text) > MAX_DIGITS or len(mantissa) + abs(int(exponent or 0)) > MAX_DIGITS:
        raise ModelError(f"the number {text[:20]} is past the limit of {MAX_DIGITS} digits.")
    return sp.Rational(Fraction(text))


def _raised(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    if exponent.is_number:
        inner = max((abs(p.exp) for p in base.atoms(sp.Pow) if p.exp.is_Rational), default=1)
        bits = max(((r.p * r.q).bit_length() for r in base.atoms(sp.Rational)), default=0)
        size = abs(exponent) if exponent.is_real else 0
        if size * inner > MAX_EXPONENT or size * bits > 4 * MAX_DIGITS:
            raise ModelError(f"a power is too large: the limit on exponents is {MAX_EXPONENT}.")
    return base**exponent
