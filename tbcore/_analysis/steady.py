"""The equations of an equilibrium: which compartments settle, and what is conserved."""

import functools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from .._errors import Unavailable
from .._model.flows import flows, is_gain, term_table
from .._model.model import Model
from .algebra import Budget, Ring, TooLarge, is_zero
from .elimination import Chain, Eliminator
from .forms import tidy
from .linear import blocks, null_space, row_reduce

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


@dataclass(frozen=True)
class System:
    """Equations in non-negative unknowns.

    Attributes:
        equations: Expressions that must vanish.
        unknowns: The compartments, then any forces of infection.
        late: The unknowns in which the equations are not linear.
        forces: What each force of infection stands for.
    """

    equations: tuple[sp.Expr, ...]
    unknowns: tuple[sp.Symbol, ...]
    late: frozenset[sp.Symbol] = frozenset()
    forces: tuple[tuple[sp.Symbol, sp.Expr], ...] = ()

    def chains(self, present: Sequence[sp.Symbol], budget: Budget) -> Iterator[tuple[Ring, Chain]]:
        """Triangular forms of the solutions in which at least one of `present` is not zero."""
        ring = Ring(self.equations, self.unknowns, budget)
        if any(atom.has(*self.unknowns) for atom in ring.atoms[len(self.unknowns) :]):
            raise TooLarge  # not rational
        ratios = [ring.ratio(e) for e in self.equations]
        late = frozenset(map(self.unknowns.index, self.late))
        eliminator = Eliminator(len(self.unknowns), late, budget)
        gens = [ring.gens[x] for x in present]
        for i, gen in enumerate(gens):
            equations, nonzero = [r.top for r in ratios] + gens[:i], [r.bottom for r in ratios]
            yield from ((ring, chain) for chain in eliminator.chains(equations, [gen, *nonzero]))


def linearised(table: Terms, states: tuple[sp.Symbol, ...], extra: Sequence[sp.Expr]) -> System:
    """The equilibrium equations, made linear by naming as few per-capita rates as possible."""
    sums: dict[sp.Symbol, sp.Expr] = dict.fromkeys(states, sp.S.Zero)
    uses: dict[tuple[sp.Symbol, sp.Symbol, int], dict[sp.Expr, sp.Expr]] = defaultdict(dict)
    for shape, row in table.items():
        factors = [x for x in states if x in sp.Mul.make_args(shape) and x != shape]
        losing = [x for x in factors if not is_gain(row.get(x, sp.S.One))]
        carrier = next((x for x in losing + factors if (shape / x).is_positive), None)
        for x, coefficient in row.items():
            if carrier is None:
                sums[x] += coefficient * shape
            else:
                side = 1 if is_gain(coefficient) else -1
                uses[x, carrier, side][shape / carrier] = side * coefficient
    order = sorted(uses, key=lambda use: (len(uses[use]), use[2]))
    rates = dict.fromkeys(rate for use in order for rate in uses[use])
    basis = row_reduce([[uses[use].get(rate, sp.S.Zero) for use in order] for rate in rates])
    forces, late = {}, set()
    for pivot, row in basis.items():
        force = sp.Add(*(k * rate for rate, k in uses[order[pivot]].items()))
        rate, *others = uses[order[pivot]]
        if others or not rate.is_Symbol:
            rate = sp.Symbol(f"force {pivot}", positive=True)
            forces[rate], force = force, rate
        late.add(rate)
        for column, weight in row.items():
            x, carrier, side = order[column]
            sums[x] += side * weight * force * carrier
    equations = (*sums.values(), *(name - force for name, force in forces.items()), *extra)
    return System(equations, (*states, *forces), frozenset(late), tuple(forces.items()))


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
