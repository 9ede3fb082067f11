"""The equations of an equilibrium: which compartments settle, and what is conserved."""

import functools
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import sympy as sp

from .._errors import Unavailable
from .._model.flows import flows, term_table
from .._model.model import Model
from .algebra import TooLarge, is_zero
from .forms import tidy
from .linear import blocks, null_space

Terms = Mapping[sp.Expr, Mapping[sp.Symbol, sp.Expr]]


@functools.lru_cache(maxsize=64)
def settling(model: Model) -> tuple[sp.Symbol, ...]:
    """The compartments other than counters, such as total deaths, on which nothing depends."""
    used = set().union(*(e.free_symbols for e in model.rhs))
    return tuple(x for x in model.states if x in used or x.name in model.infected)


def counters(model: Model) -> list[str]:
    """The names of the compartments that do not settle."""
    return [x.name for x in model.states if x not in settling(model)]


def rates_of(model: Model, states: Iterable[sp.Symbol]) -> tuple[sp.Expr, ...]:
    """The right-hand sides of some compartments."""
    return tuple(model.rhs[model.states.index(x)] for x in states)


def settling_rates(model: Model) -> tuple[sp.Expr, ...]:
    """The right-hand sides of the compartments other than counters."""
    return rates_of(model, settling(model))


def populations(model: Model, among: Sequence[str]) -> list[tuple[int, ...]]:
    """The sets of compartments between which people move, as places in `among`."""
    moves = {(f.source, f.target) for f in flows(model)}
    return blocks([[(a, b) in moves or (b, a) in moves for b in among] for a in among])


def terms(model: Model, values: Mapping[sp.Symbol, sp.Expr]) -> Terms:
    """For each shape in the compartments, its coefficient in each settling compartment."""
    table: dict[sp.Expr, dict[sp.Symbol, sp.Expr]] = defaultdict(lambda: defaultdict(int))
    for written, row in term_table(model).items():
        number, shape = written.xreplace(values).as_coeff_Mul()
        for x in (x for x in settling(model) if x.name in row):
            table[shape][x] += number * row[x.name].xreplace(values)
    rows = {shape: {x: k for x, k in row.items() if k != 0} for shape, row in table.items()}
    return {shape: row for shape, row in rows.items() if row}


@functools.lru_cache(maxsize=64)
def conserved(model: Model) -> tuple[tuple[sp.Expr, ...], ...]:
    """Weights on the settling compartments whose sum never changes, at the model's values."""
    states = settling(model)
    rows = [[row.get(x, sp.S.Zero) for x in states] for row in terms(model, model.values).values()]
    try:
        return tuple(map(tuple, null_space(rows, len(states))))
    except TooLarge:
        return ()


def totals(model: Model) -> list[sp.Expr]:
    """Each conserved sum, less its initial value."""
    if conserved(model) and not model.initial:
        raise Unavailable(
            "the population is closed, so the equilibria depend on its size. "
            "Add an [initial] table."
        )
    change = [x - model.initial.get(x.name, 0) for x in settling(model)]
    return [sp.Add(*(w * d for w, d in zip(law, change, strict=True))) for law in conserved(model)]


def held(model: Model) -> dict[sp.Symbol, sp.Rational]:
    """The values on which a conserved total rests, as when births equal deaths."""
    found: set[sp.Symbol] = set()
    for law in conserved(model):
        for row in term_table(model).values():
            net = sp.Add(
                *(w * row.get(x.name, 0) for w, x in zip(law, settling(model), strict=True))
            )
            found |= set() if is_zero(net) else tidy(net).free_symbols
    return {p: v for p, v in model.values.items() if p in found}


def check_free(model: Model, p: sp.Symbol) -> None:
    """Refuse a parameter that cannot change without upsetting a conserved total."""
    if p in held(model):
        raise Unavailable(
            f"the population is constant only at this value of {p}, so there are no equilibria "
            "at others. Vary another parameter, or use one name for the birth and death rates."
        )
