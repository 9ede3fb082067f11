"""Read the flows between compartments out of the equations."""

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp

from .._errors import Unavailable
from .model import Model

MAX_TERMS = 20_000


@dataclass(frozen=True)
class Flow:
    """People moving at `rate`. A birth has no `source`, and a death has no `target`."""

    source: str | None
    target: str | None
    rate: sp.Expr
    new_infection: bool = False


def term_table(model: Model) -> dict[sp.Expr, dict[str, sp.Expr]]:
    """The equations as sums of (coefficient in parameters) x (shape in compartments).

    The result gives, for each shape, its coefficient in each equation that has it.
    """
    return shapes(model.rhs, model.states, model.infected)


@functools.lru_cache(maxsize=64)
def shapes(
    rhs: tuple[sp.Expr, ...], states: tuple[sp.Symbol, ...], infected: tuple[str, ...]
) -> dict[sp.Expr, dict[str, sp.Expr]]:
    """The table of `term_table`, shared by all models with these equations."""
    table: dict[sp.Expr, dict[str, sp.Expr]] = defaultdict(lambda: defaultdict(int))
    everyone, carriers = set(states), {s for s in states if s.name in infected}
    for state, equation in zip(states, rhs, strict=True):
        for count, term in enumerate(_terms(equation, everyone, carriers)):
            if count > MAX_TERMS:
                raise Unavailable(f"the equation of {state} has over {MAX_TERMS} terms.")
            factors = sp.Mul.make_args(term)
            shape = [f for f in factors if f.free_symbols & everyone]
            table[sp.Mul(*shape)][state.name] += sp.Mul(*(f for f in factors if f not in shape))
    return {shape: {c: k for c, k in row.items() if k != 0} for shape, row in table.items()}


def _terms(expr: sp.Expr, states: set[sp.Symbol], infected: set[sp.Symbol]) -> Iterator[sp.Expr]:
    """Multiply out the sums that hold compartments, but keep a pool such as N - I whole."""
    if expr.is_Add:
        for part in expr.args:
            yield from _terms(part, states, infected)
    elif expr.is_Mul:
        moving = [f for f in expr.args if f.free_symbols & states]
        choices = [
            list(_terms(f, states, infected))
            if f in moving and not (len(moving) > 1 and _is_pool(f, states, infected))
            else [f]
            for f in expr.args
        ]
        if math.prod(map(len, choices)) > MAX_TERMS:
            raise Unavailable(f"a product in the equations has over {MAX_TERMS} terms.")
        yield from (sp.Mul(*choice) for choice in itertools.product(*choices))
    else:
        yield expr


def _is_pool(factor: sp.Expr, states: set[sp.Symbol], infected: set[sp.Symbol]) -> bool:
    """Whether a factor is a difference that means one thing, as N - I or 1 - exp(-m*I) is."""
    if (
        factor.is_Add
        and factor.as_coeff_Add()[0]
        and factor.xreplace(dict.fromkeys(infected, 0)) == 0
    ):
        return True
    for part in sp.Add.make_args(factor) if factor.is_Add else ():
        top, bottom = (-part).as_numer_denom()
        if top in infected and not bottom.free_symbols & states:
            return True
    return False


def _monomials(coefficient: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    if not coefficient.is_Add and not any(f.is_Add for f in sp.Mul.make_args(coefficient)):
        return dict(coefficient.as_coefficients_dict())
    return dict(sp.expand_mul(coefficient, deep=False).expand(deep=False).as_coefficients_dict())


def is_gain(coefficient: sp.Expr) -> bool:
    """The sign of a coefficient when every parameter is small, so that 1 - p is positive."""
    small = dict.fromkeys(coefficient.free_symbols, sp.Rational(1, 97))
    return bool(coefficient.xreplace(small).is_nonnegative)


def flows(model: Model) -> tuple[Flow, ...]:
    """Every flow of the model. Gains less losses give back each equation exactly.

    A gain in an infected class is a new infection if it comes out of an uninfected class through
    contact, or if it comes from no class and depends on contact between two.
    """
    return _flows(model.rhs, model.states, model.infected)


@functools.lru_cache(maxsize=64)
def _flows(
    rhs: tuple[sp.Expr, ...], states: tuple[sp.Symbol, ...], infected: tuple[str, ...]
) -> tuple[Flow, ...]:
    rates: dict[tuple[str | None, str | None, bool], sp.Expr] = defaultdict(int)
    for shape, row in shapes(rhs, states, infected).items():
        involved = {s.name for s in shape.free_symbols & set(states)}
        deaths = {} if shape.is_Symbol else _crowding(row, involved)
        for name, coefficient in deaths.items():
            rates[name, None, False] -= coefficient * shape
        rest = {name: k - deaths.get(name, 0) for name, k in row.items() if k != deaths.get(name)}
        for source, target, coefficient in _pair_up(rest, involved):
            new = (
                target in infected
                and source not in infected
                and not involved.isdisjoint(infected)
                and (source is not None or not shape.is_Symbol)
            )
            rates[source, target, new] += coefficient * shape
    return tuple(Flow(s, t, rate, new) for (s, t, new), rate in rates.items() if rate != 0)


def _crowding(row: dict[str, sp.Expr], involved: set[str]) -> dict[str, sp.Expr]:
    """Deaths from crowding, such as -(b - d)*N*I/K, which can share a shape with contact."""
    monomials = [pair for coefficient in row.values() for pair in _monomials(coefficient).items()]
    moved = [m for m, k in monomials if any(m == n and k * j < 0 for n, j in monomials)]

    def is_death(term: sp.Expr) -> bool:
        return is_gain(-term) and not any(m.free_symbols <= term.free_symbols for m in moved)

    found = {n: [t for t in sp.Add.make_args(row[n]) if is_death(t)] for n in row if n in involved}
    return {name: sp.Add(*terms) for name, terms in found.items() if terms}


def _pair_up(
    row: dict[str, sp.Expr], involved: set[str]
) -> Iterator[tuple[str | None, str | None, sp.Expr]]:
    """Match the gains of one shape with its losses; what is left comes from or goes outside."""
    parts = {name: _monomials(coefficient) for name, coefficient in row.items()}
    # A difference such as a - b has no sign: if only one class drives the flow, it is the source.
    losing = (
        n for n, k in row.items() if not is_gain(k) or ({n} == involved != set(row) and is_gain(-k))
    )
    losers = sorted(losing, key=lambda n: n not in involved)
    left = {n: -sp.Add(*(k * m for m, k in parts[n].items())) for n in losers}

    def cancels(name: str, other: str, monomial: sp.Expr) -> bool:
        return bool(parts[name][monomial] * parts[other].get(monomial, 0) < 0)

    for name in (n for n in row if n not in losers):
        balanced = all(any(cancels(name, other, m) for other in row) for m in parts[name])
        source = max(
            losers, key=lambda n: sum(cancels(name, n, m) for m in parts[name]), default=""
        )
        gain = sp.Add(*(k * m for m, k in parts[name].items()))
        balanced = balanced and bool(source) and left[source] != 0  # else a counter repeats a flow
        if balanced:
            left[source] -= gain
        yield source if balanced else None, name, row[name]
    for name, rest in left.items():
        yield (name, None, sp.factor_terms(rest)) if is_gain(rest) else (None, name, -rest)


def new_infections(model: Model) -> dict[str, sp.Expr]:
    """The rate of new infections in each infected class: as the model gives it, or inferred."""
    if model.new_infections:
        return {c: model.expression(model.new_infections.get(c, 0)) for c in model.infected}
    found = [f for f in flows(model) if f.new_infection]
    if not found:  # a model that is linear already: infection is whatever comes from no class
        carriers = set(map(model.symbol, model.infected))
        found = [f for f in flows(model) if f.source is None and f.rate.free_symbols & carriers]
    return {c: sp.Add(*(f.rate for f in found if f.target == c)) for c in model.infected}
