"""A function that is put forward as a Lyapunov function, and the reading of regions."""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from .._analysis.disease_free import disease_free_point
from .._analysis.linear import reach
from .._analysis.next_generation import next_generation
from .._analysis.numeric import derivatives
from .._analysis.reproduction import r0
from .._analysis.steady import settling
from .._errors import ModelError, Unavailable
from .._model.expression import parse
from .._model.model import Model
from .._model.tables import known, place, typed
from .proof import require
from .setting import Values, free_state, held_values


def star(x: sp.Symbol) -> sp.Symbol:
    """A compartment's size at the endemic equilibrium."""
    return sp.Symbol(f"{x}*", positive=True)


def read(model: Model, text: str, endemic: bool = False) -> sp.Expr:
    """An expression in the model's names, R0, ``disease_free.S`` and perhaps ``endemic.S``."""
    declared = (*model.compartments, *model.parameters, *model.definitions)
    names = {name: model.expression(name) for name in declared}
    kinds = ["disease_free", "endemic"] if endemic else ["disease_free"]

    def dotted(word: str) -> sp.Expr:
        kind, _, name = word.partition(".")
        expr = names[known(name, names, "a name in this model")]
        if known(kind, kinds, "an equilibrium that can be named here") == "endemic":
            return expr.xreplace({x: star(x) for x in model.states})
        return expr.xreplace(disease_free_point(model))

    number = sp.Dummy(positive=True)
    expr = parse(typed(text, str, "an expression as text"), {"R0": number} | names, dotted)
    if not expr.has(number):
        return expr
    if (formula := r0(model).expression) is None:
        raise Unavailable("R0 has no closed form, so it cannot stand in a formula.")
    return expr.xreplace({number: formula})


def read_region(model: Model, region: str | Sequence[str]) -> tuple[tuple[sp.Expr, ...], str]:
    """What is non-negative in a region given by linear inequalities, and the region in words."""
    limits = []
    with place("region"):
        texts = [region] if isinstance(region, str) else typed(region, Sequence, "inequalities")
        for text in texts:
            parts = re.split(r"(<=|>=|≤|≥)", typed(text, str, "an inequality as text"))
            if len(parts) == 1:
                raise ModelError(f"'{text[:80]}' has no <= or >=. Write it like N <= B/mu.")
            sides = [read(model, part) for part in parts[::2]]
            for left, sign, right in zip(sides, parts[1::2], sides[1:], strict=False):
                limit = right - left if sign in ("<=", "≤") else left - right
                slopes = derivatives((limit,), model.states)
                if slopes.has(*model.states) or not slopes.values():
                    raise ModelError(f"'{text[:80]}' must be linear in the compartments.")
                limits.append(limit)
    words = ", ".join(" ".join(text.split()) for text in texts)
    return tuple(limits), words or "of non-negative states"


@dataclass(frozen=True)
class Candidate:
    """A function, an equilibrium, and a region in which each of `limits` is non-negative."""

    model: Model
    function: sp.Expr
    endemic: bool
    limits: tuple[sp.Expr, ...]

    @functools.cached_property
    def held(self) -> Values:
        return held_values(self.model)

    @functools.cached_property
    def centre(self) -> dict[sp.Symbol, sp.Expr]:
        """The equilibrium."""
        states = settling(self.model)
        counters = set(self.model.states).difference(states)
        require(
            not sp.Tuple(self.function, *self.limits).has(*counters, *map(star, counters)),
            "The function or the region holds a class on which nothing depends. Leave it out.",
        )
        if self.endemic:
            return {x: star(x) for x in states}
        return free_state(self.model, self.held)

    @functools.cached_property
    def height(self) -> sp.Expr:
        """The function, less its value at the equilibrium."""
        function = self.function.xreplace(self.held)
        return function - function.xreplace(self.centre)

    @functools.cached_property
    def flow(self) -> dict[sp.Symbol, sp.Expr]:
        rates = dict(zip(self.model.states, self.model.rhs, strict=True))
        return {x: rates[x].xreplace(self.held) for x in self.centre}

    @functools.cached_property
    def rate(self) -> sp.Expr:
        """Its derivative along solutions."""
        slopes = derivatives((self.function.xreplace(self.held),), tuple(self.flow))
        return sp.Add(*(k * f for k, f in zip(slopes, self.flow.values(), strict=True)))

    @functools.cached_property
    def essential(self) -> tuple[sp.Symbol, ...]:
        """The classes that the function has to see: those that bear on new infections."""
        infected = tuple(map(self.model.symbol, self.model.infected))
        matrices = next_generation(self.model)
        spreading = {infected[j] for _, j in matrices.F.todok()} or set(infected)
        among = tuple(self.flow) if self.endemic else infected
        uses = derivatives(tuple(self.flow.values()), among) if self.endemic else matrices.V
        linked = reach(uses.tolist())[[among.index(x) for x in spreading]].any(axis=0)
        return tuple(x for x, bears in zip(among, linked, strict=True) if bears)
