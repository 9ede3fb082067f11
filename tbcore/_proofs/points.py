"""Seeded random parameter values and states, at which to look for a counter-example."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import sympy as sp

from .._analysis.next_generation import next_generation
from .._analysis.numeric import Array, compiled
from .._model.model import Model
from .enclosure import rounded
from .proof import FAILURES, Conjecture, Gap, Proof, Witness
from .setting import Values
from .signs import Domain


class Coordinates:
    """Coordinates in which every point is admissible: logarithms, and log-odds for fractions."""

    def __init__(self, model: Model, held: Values) -> None:
        self.model, self.held = model, held
        self.parameters = tuple(map(model.symbol, model.parameters))
        self.free = [p for p in self.parameters if p not in held]
        self.domain = Domain.of(model)
        groups = ([self.free.index(p) for p in g if p in self.free] for g in self.domain.groups)
        self.groups = [g for g in groups if g]
        own = np.array([float(model.values.get(p, 0)) or 0.2 for p in self.free])
        for group in self.groups:
            own[group] /= max(1 - own[group].sum(), 0.02)
        self.centre = np.log(own)

    def values(self, z: Array) -> Array:
        """One row for each parameter, from one row of coordinates for each point."""
        u = np.exp(z.T)
        for group in self.groups:
            u[group] /= 1 + u[group].sum(axis=0)
        rows = dict(zip(self.free, u, strict=True))
        for p, value in self.held.items():
            rows[p] = rows[value] if value.is_Symbol else np.full(len(z), float(value))
        return np.array([rows[p] for p in self.parameters]).reshape(-1, len(z))

    def log_r0(self, z: Array) -> Array:
        """The logarithm of R0 at each point."""
        matrices = next_generation(self.model)
        n, entries = matrices.F.rows, (*matrices.F, *matrices.V)
        values = sampled(entries, self.parameters, self.values(z)).T.reshape(-1, 2, n, n)
        F, V = np.nan_to_num(values, posinf=0, neginf=0).swapaxes(0, 1)
        V += np.eye(n) * (1e-13 * abs(V) + 1e-300)  # so that no one point can be singular
        K = np.nan_to_num(np.linalg.solve(V, F), posinf=0, neginf=0)
        return np.log(abs(np.linalg.eigvals(K)).max(axis=1) + 1e-300)

    def exact(self, column: Array, digits: int) -> dict[str, sp.Expr]:
        """Short rational values close to those of one point."""
        found = {p: rounded(v, digits) for p, v in zip(self.parameters, column, strict=True)}
        return {p.name: p.xreplace(self.held).xreplace(found) for p in self.parameters}

    def own(self) -> dict[str, sp.Expr] | None:
        """The model's values, if it has them all and they are admissible."""
        values = self.model.values
        complete = len(values) == len(self.parameters) and self.domain.contains(values)
        return {p.name: value for p, value in values.items()} if complete else None


def sampled(
    exprs: tuple[sp.Expr, ...], symbols: tuple[sp.Symbol, ...], rows: Array | list[Array]
) -> Array:
    """One row for each expression and one column for each point; NaN where it has no value."""
    for missing in sp.Tuple(*exprs).free_symbols.difference(symbols):
        raise Gap(f"There is no value for {missing}.")
    with np.errstate(all="ignore"):
        found = compiled(exprs, symbols, ())(rows, ())
    return np.array(np.broadcast_arrays(rows[0], *found)[1:], dtype=float).reshape(-1, len(rows[0]))


def _whose(witness: Witness) -> str:
    model = witness._model
    named = {"the model's own parameter values": model}
    named |= {f"the values of the scenario {s}": model.scenario(s) for s in model.scenarios}
    same = (words for words, m in named.items() if Coordinates(m, {}).own() == witness.parameters)
    return next(same, "other admissible values")


def refute(failed: Proof, search: Iterator[Witness], what: Callable[[Any], str]) -> Proof:
    """If a proof is undecided, the first counter-example of a search that passes its check."""
    claim = Conjecture(failed.statement, failed.assumptions)
    with contextlib.suppress(*FAILURES, np.linalg.LinAlgError):
        for witness in search if failed.status == "undecided" else ():
            if (proof := claim.settle(witness, "")).witness:
                where = _whose(witness)
                return dataclasses.replace(proof, reason=f"At {where}, {what(witness)}.")
    return failed
