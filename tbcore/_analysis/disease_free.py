"""The equilibrium without infection."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType

import numpy as np
import sympy as sp

from .. import _markup as markup
from .._errors import ModelError, Unavailable
from .._model.flows import flows
from .._model.model import Model
from .algebra import TooLarge, evaluator, is_zero
from .closed_population import closed_start
from .forms import by_powers, sign, tidy
from .linear import null_space, rank, solve
from .numeric import derivatives, numbers
from .solving.roots import Branch, numeric_roots, symbolic_roots
from .solving.system import System
from .stability import classify, eigenvalues, verdict
from .steady_equations import settling, terms

Rates = Mapping[sp.Symbol, sp.Expr]


@dataclass(frozen=True)
class DiseaseFree:
    """The disease-free equilibrium.

    Attributes:
        state: Each compartment's size, in terms of the parameters.
        closed_form: False if `state` holds numbers because no formula was found.
        notes: The choices that were made where the equilibrium is not unique.
    """

    state: Mapping[str, sp.Expr]
    closed_form: bool
    notes: tuple[str, ...]
    _model: Model = field(repr=False)
    _pinned: Rates = field(repr=False)  # the parameters that the notes hold fixed

    @property
    def values(self) -> dict[str, float]:
        """The sizes at the model's values."""
        value = evaluator(self._model.values)
        return {name: value(size) for name, size in self.state.items()}

    @property
    def eigenvalues(self) -> tuple[complex, ...]:
        """Those of the Jacobian, the largest real part first."""
        return classify(self._model, self.values).eigenvalues

    @property
    def stability(self) -> str:
        """At the model's values: "stable", "unstable" or "marginal"."""
        return classify(self._model, self.values).stability

    def _repr_markdown_(self) -> str:
        rows = [(markup.latex(c) + "^{0}", e) for c, e in self.state.items() if e != 0]
        if empty := [markup.latex(c) + "^{0}" for c, e in self.state.items() if e == 0]:
            rows += [(" = ".join(empty[i : i + 6]), 0) for i in range(0, len(empty), 6)]
        return markup.blocks(markup.aligned(rows), *map(markup.text, self.notes))


@functools.lru_cache(maxsize=64)
def disease_free(model: Model) -> DiseaseFree:
    """The equilibrium at which every infected class is empty.

    A closed population takes its size from the initial state, with the infected and the recovered
    counted as susceptible. Of several equilibria, the one that attracts without disease is taken.

    Raises:
        ModelError: If a class that feeds the infected ones is not listed as infected.
        Unavailable: If there is no such equilibrium.

    Example:
        >>> import tbcore
        >>> disease_free(tbcore.load("kitaro2023")).state["S"]
        B/c
    """
    empty = {model.symbol(c): sp.S.Zero for c in model.infected}
    rates = {x: e.xreplace(empty) for x, e in zip(model.states, model.rhs, strict=True)}
    _check_no_inflow(model, rates)
    healthy = {x: rates[x] for x in settling(model) if x not in empty}
    matrix = derivatives(tuple(healthy.values()), tuple(healthy))
    closed_form, notes, pinned = True, list[str](), dict[sp.Symbol, sp.Expr]()
    try:
        if not healthy:
            found = {}
        elif not matrix.free_symbols & healthy.keys():
            found = _linear(model, healthy, matrix, notes, pinned)
        else:
            found, closed_form = _nonlinear(model, healthy, matrix, notes)
    except TooLarge:
        found, closed_form = _nonlinear(model, healthy, matrix, notes)
    found |= empty
    for x, size in found.items():
        if sign(size.xreplace(model.values)) == -1:
            raise Unavailable(
                f"without infection {x} has no non-negative equilibrium. "
                "Look for births that exceed deaths, or a wrong sign."
            )
    for x in (x for x in model.states if x not in found):
        if is_zero(rates[x].xreplace(found)):
            found[x] = sp.S.Zero
        else:
            notes.append(f"{x} only counts, and never settles: it is left out.")
    state = {x.name: found[x] for x in model.states if x in found}
    return DiseaseFree(MappingProxyType(state), closed_form, tuple(notes), model, pinned)


def disease_free_point(model: Model) -> dict[sp.Symbol, sp.Expr]:
    """The disease-free state by the compartments' symbols, ready to be substituted."""
    return {model.symbol(c): size for c, size in disease_free(model).state.items()}


def _check_no_inflow(model: Model, rates: Rates) -> None:
    """Van den Driessche and Watmough's condition A4."""
    for x, rate in rates.items():
        if rate.has(sp.nan, sp.zoo):
            raise Unavailable(f"d{x}/dt has no value without infection: it divides by zero.")
    carriers = set(map(model.symbol, model.infected))
    for name in model.infected:
        inflow = rates[model.symbol(name)]
        if is_zero(inflow) or is_zero(inflow.xreplace(model.values)):
            continue
        problem = (
            f"{name} gains {markup.plain(inflow)[:80]} when every infected class is empty "
            "(van den Driessche and Watmough's condition A4 fails)"
        )
        fed = {f.target for f in flows(model) if f.rate.free_symbols & carriers}
        fed |= {f.target for f in flows(model) if f.source in fed and not f.new_infection}
        at_risk = {f.source for f in flows(model) if f.new_infection}
        for pool in (fed - at_risk, fed):
            missing = [x for x in model.states if x in inflow.free_symbols and x.name in pool]
            missing = [x for x in missing if is_zero(inflow.xreplace({x: 0}))] or missing
            if missing and is_zero(inflow.xreplace(dict.fromkeys(missing, 0))):
                raise ModelError(f"infected: {problem}. Add {missing[-1]} to the infected classes.")
        raise Unavailable(
            f"{problem}, so there is no disease-free equilibrium and no R0. "
            "Set that inflow to zero to get the threshold without imported cases."
        )


def _linear(
    model: Model, rates: Rates, matrix: sp.Matrix, notes: list[str], pinned: dict[sp.Expr, sp.Expr]
) -> dict[sp.Symbol, sp.Expr]:
    """Solve A x + b = 0. Where A is singular, the initial state settles what is left open."""
    inflow = sp.Matrix([e.xreplace(dict.fromkeys(rates, sp.S.Zero)) for e in rates.values()])
    at_values = rank(matrix.xreplace(model.values).tolist())
    if at_values < rank(matrix.tolist()):
        pinned |= _coincidences(matrix, model.values, at_values)
        held = ", ".join(f"{p} = {markup.plain(v)}" for p, v in pinned.items())
        notes.append(f"This equilibrium, and what follows from it, rests on {held}.")
        matrix = matrix.xreplace(pinned)
    left, right = matrix.tolist(), (-inflow).tolist()
    if at_values < len(rates):
        start, note = closed_start(model)
        notes.append(note)
        for law in null_space(matrix.T.tolist(), len(rates)):
            if not is_zero(inflow.dot(law).xreplace(model.values)):
                raise Unavailable(
                    "without infection the population grows for ever, so there is no "
                    "disease-free equilibrium. Add deaths, or write the model in proportions."
                )
            left.append(law)
            right.append([sp.Matrix([start[x] for x in rates]).dot(law)])
    try:
        state = {x: tidy(size) for x, (size,) in zip(rates, solve(left, right), strict=True)}
    except ZeroDivisionError:
        state = {}
    # Where the susceptibles are written as N - I - R, every class that is left may be empty.
    unlisted = (f.rate.xreplace(state) for f in flows(model) if f.new_infection and not f.source)
    implied = state and any(rate != 0 and not rate.has(sp.nan, sp.zoo) for rate in unlisted)
    if not implied and all(size.xreplace(model.values) == 0 for size in state.values()):
        raise Unavailable(
            "without infection the population dies out or grows for ever, so there is no "
            "disease-free equilibrium with people in it. Balance births and deaths, add a "
            "constant recruitment, or write the model in proportions."
        )
    return state


def _coincidences(matrix: sp.Matrix, values: Rates, order: int) -> dict[sp.Symbol, sp.Expr]:
    """The few values, such as equal birth and death rates, that lower the rank to `order`."""
    pinned = {p: v for p, v in values.items() if p in matrix.free_symbols}
    for p in reversed(list(pinned)):
        others = {q: v for q, v in pinned.items() if q != p}
        tied = {q: p if v == values[p] != 0 else v for q, v in others.items()}
        freer = (t for t in (others, tied) if rank(matrix.xreplace(t).tolist()) == order)
        pinned = next(freer, pinned)
    return pinned


def _explicit(branch: Branch) -> dict[sp.Symbol, sp.Expr]:
    """The state, if it needs no root or else the one positive root of a quadratic."""
    if branch.variable is None:
        return dict(branch.state)
    if len(coefficients := by_powers(branch.polynomial, branch.variable)) != 3:
        return {}
    a, b, c = coefficients
    if {sign(a), sign(c)} != {1, -1}:
        return {}
    root = (-b + sign(a) * sp.sqrt(b**2 - 4 * a * c)) / (2 * a)
    return {x: e.xreplace({branch.variable: root}) for x, e in branch.state.items()}


def _nonlinear(
    model: Model, rates: Rates, matrix: sp.Matrix, notes: list[str]
) -> tuple[dict[sp.Symbol, sp.Expr], bool]:
    """Of the equilibria of the healthy classes, the largest of those that attract."""
    states = tuple(rates)
    try:
        branches = symbolic_roots(System(tuple(rates.values()), states), states)
    except TooLarge:
        branches = []
    formulas = list(filter(None, map(_explicit, branches)))
    if sp.Tuple(*rates.values()).free_symbols - {*states, *model.values}:
        if formulas:
            return max(formulas, key=lambda f: sum(size != 0 for size in f.values())), True
        raise Unavailable("no formula for the disease-free state was found. Give every value.")
    healthy = model.replace(
        equations={c: rates.get(model.symbol(c), 0) for c in model.compartments}, definitions={},
        new_infections={}, initial={},
    )  # fmt: skip
    scale = max([1.0, *(model.evaluate(size) for size in model.initial.values())])
    points, _ = numeric_roots(terms(healthy, model.values), states, (), states, scale)

    def merit(point: np.ndarray) -> tuple[bool, float]:
        at = model.values | dict(zip(states, map(sp.Rational, point), strict=True))
        return verdict(eigenvalues(numbers(matrix, at))) == "stable", point.sum()

    if not points:
        raise Unavailable(
            "no isolated disease-free equilibrium with people in it was found. "
            "Check the births and deaths."
        )
    best = max(points, key=merit)
    if len(points) > 1:
        which = "largest that attracts" if merit(best)[0] else "largest"
        notes.append(f"Of {len(points)} disease-free equilibria, this is the {which}.")
    value = evaluator(model.values)
    for formula in formulas:
        try:
            if np.allclose([value(formula[x]) for x in states], best, rtol=1e-9, atol=0):
                return formula, True
        except Unavailable:
            continue
    notes.append("No formula was found for this equilibrium; these are its values.")
    return dict(zip(states, map(sp.Float, best), strict=True)), False
