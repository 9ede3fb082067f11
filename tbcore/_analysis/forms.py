"""The form of an expression that a person would write, and the sign that the form shows."""

import functools
from collections.abc import Sequence

import sympy as sp

from .algebra import Budget, Poly, Ring, TooLarge, common_sign, size

_SEARCHED = 200  # the most terms for which every way to split a sum is tried


@functools.lru_cache(maxsize=4096)
def tidy(expr: sp.Expr) -> sp.Expr:
    """The expression factored, with each factor's terms collected, unless that is longer."""
    if expr.is_Atom or _is_plain(expr):
        return expr
    gathered = _gathered(expr)
    try:
        ring = Ring([expr], budget=Budget(terms=600, work=100_000))
        ratio = ring.ratio(expr)
        if len(ratio.top) > 12 * size(expr):
            return gathered
        factored = written(ring, ratio.top, ratio.bottom)
    except (TooLarge, ZeroDivisionError):
        return gathered
    return factored if size(factored) <= 1.25 * size(gathered) else gathered


def _is_plain(expr: sp.Expr) -> bool:
    """Whether it is a product of powers of symbols and of sums of symbols."""
    bases = (factor.as_base_exp()[0] for factor in sp.Mul.make_args(expr))
    return all(b.is_Atom or (b.is_Add and all(t.is_Symbol for t in b.args)) for b in bases)


def _gathered(expr: sp.Expr) -> sp.Expr:
    """A sum with the factors that all its terms share taken outside."""
    if not expr.is_Add:
        return expr
    terms = [sp.Mul.make_args(term) for term in expr.args]
    shared = set(terms[0]).intersection(*terms)
    return sp.Mul(*shared, sp.Add(*(sp.Mul(*(f for f in t if f not in shared)) for t in terms)))


def written(ring: Ring, top: Poly, bottom: Poly | None = None) -> sp.Expr:
    """A polynomial, or a quotient of two, as a product of collected factors."""
    constant, factors = top.factor()
    if bottom is not None:
        divisor, below = bottom.factor()
        constant, factors = constant / divisor, factors + [(f, -k) for f, k in below]
    for i, (factor, power) in enumerate(factors):
        if min(factor.terms(), key=lambda term: (sum(term[0]), term[1] < 0))[1] < 0:
            factors[i], constant = (-factor, power), constant * (-1) ** int(power % 2)
    # A leading minus goes into the longest difference, but 1 - p stays as it is.
    mixed = [
        (f, k) for f, k in factors if k % 2 and not common_sign(f) and min(map(sum, f.monoms()))
    ]
    if constant < 0 and mixed:
        factor, power = max(mixed, key=lambda item: (item[1] > 0, len(item[0])))
        factors[factors.index((factor, power))], constant = (-factor, power), -constant
    number = sp.Rational(int(constant.p), int(constant.q))
    return sp.Mul(number, *(_collected(ring, f) ** int(k) for f, k in factors))


def _collected(ring: Ring, poly: Poly) -> sp.Expr:
    """An irreducible polynomial, split into the two parts that factor best."""
    if poly.total_degree() < 2 or len(poly) < 3:
        return ring.expression(poly)
    gens = [g for g, d in zip(ring.context.gens(), poly.degrees(), strict=True) if d]
    parts = [poly % g for g in gens]
    parts.append(ring.context.from_dict({m: c for m, c in poly.terms() if c < 0}))
    parts = sorted((part for part in parts if part != 0), key=len)

    def length(part: Poly) -> int:
        factors = part.factor()[1] + (poly - part).factor()[1]
        return sum(int(sum(map(sum, f.monoms()))) for f, _ in factors)

    part = min(parts if len(poly) <= _SEARCHED else parts[:2], key=length)
    return written(ring, part) + written(ring, poly - part)


def sign(expr: sp.Expr, fractions: Sequence[Sequence[sp.Symbol]] = ()) -> int | None:
    """The sign for all positive values of the symbols, or None if the coefficients don't show it.

    Args:
        expr: The expression.
        fractions: Groups of symbols, each with a sum below 1.
    """
    if expr.is_Rational:
        return int(sp.sign(expr))
    if expr.is_positive or expr.is_negative:
        return 1 if expr.is_positive else -1
    # As u ranges over the positive numbers, u/(1 + u) ranges over the fractions.
    expr = expr.xreplace({p: p / (1 + sum(group)) for group in fractions for p in group})
    try:
        ring = Ring([expr], budget=Budget(terms=20_000))
        ratio = ring.ratio(expr)
    except (TooLarge, ZeroDivisionError):
        return None
    if ratio.top == 0:
        return 0
    if not all(atom.is_positive for atom in ring.atoms):
        return None
    return common_sign(ratio.top) * common_sign(ratio.bottom) or None
