"""R0 over the ranges of two parameters, for a contour plot."""

import contextlib

import numpy as np
import sympy as sp

from .._errors import Unavailable
from .._model.fractions import fraction_groups
from .._model.model import Model
from .disease_free import disease_free
from .next_generation import next_generation
from .numeric import Array, compiled, require_values
from .parameter_ranges import spaced
from .reproduction import r0


def r0_over(
    model: Model, p: sp.Symbol, q: sp.Symbol, *ranges: tuple[float, float]
) -> tuple[Array, Array, Array]:
    """Values of p, values of q, and R0 with a row for each q; NaN where it is not defined."""
    formula, matrices = r0(model).expression, next_generation(model)
    count = 161 if formula is not None else 61 if disease_free(model).closed_form else 11
    xs, ys = (spaced(*ends, count) for ends in ranges)
    if not disease_free(model).closed_form:
        table = np.full((count, count), np.nan)
        for i, j in np.ndindex(table.shape):
            with contextlib.suppress(Unavailable):
                table[i, j] = r0(model.with_values({p.name: xs[j], q.name: ys[i]})).value
        return xs, ys, table
    # A rate of exactly zero can leave 0/0 where the limit is finite.
    x, y = np.meshgrid(*(np.where(v == 0, 1e-9 * v[-1], v) for v in (xs, ys)))
    values = {s: float(v) for s, v in model.values.items()} | {p: x, q: y}

    def over(*entries: sp.Expr) -> Array:
        require_values(entries, values)
        with np.errstate(all="ignore"):
            found = compiled(entries, (), tuple(values))((), list(values.values()))
        return np.stack(np.broadcast_arrays(x, *found)[1:], axis=-1)

    gains = over(*matrices.F.values(), *matrices.V.diagonal(), *disease_free(model).state.values())
    defined = (np.isfinite(gains) & (gains >= 0)).all(axis=-1)
    for group in (g for g in fraction_groups(model) if p in g and q in g):
        defined &= sum(values.get(s, 0) for s in group) <= 1 + 1e-12
    level = np.full(x.shape, np.nan)
    if formula is not None:
        level[defined] = over(formula)[defined, 0]
    else:
        F, V = (over(*m)[defined].reshape(-1, *m.shape) for m in (matrices.F, matrices.V))
        level[defined] = abs(np.linalg.eigvals(np.linalg.solve(V, F))).max(axis=-1)
    return xs, ys, np.where(np.isfinite(level) & (level >= 0), level, np.nan)
