"""A point at which solutions leave a region: the search for one, and its exact check."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import sympy as sp

from ... import _markup as markup
from ..._model.model import Model
from ..enclosure import at_values, enclose, rounded
from ..points import Coordinates, sampled
from ..proof import Step, Witness, require
from ..setting import ZERO, Values, pools

_POINTS = 400


@dataclass(frozen=True, repr=False)
class Exit(Witness):
    """A point on a face of a region at which solutions leave it. Each limit is non-negative."""

    _limits: tuple[sp.Expr, ...]
    _face: int

    def _steps(self) -> Iterator[Step]:
        model = at_values(self._model, self.parameters)
        state = {x: sp.S(self.state.get(x.name, 0)) for x in model.states}
        point, face = model.values | state, self._limits[self._face]
        inside = [e.xreplace(point) for e in (*model.states, *self._limits, *pools(model))]
        require(all(e.is_Rational and e >= 0 for e in inside), "The point is not in the region.")
        require(face.xreplace(point) == 0, "The point is not on the boundary.")
        slopes = (face.diff(x) * rate for x, rate in zip(model.states, model.rhs, strict=True))
        (rate,) = enclose([sp.Add(*slopes)], point)
        require(rate < 0, "The solution does not leave the region there.")
        yield Step(
            f"The point is in the region, and there {markup.inline(face)} is exactly zero. Its "
            f"rate of change is {markup.inline(float(rate))}, and interval arithmetic shows it "
            "to be negative, so the solution leaves."
        )


def exits(model: Model, held: Values, limits: tuple[sp.Expr, ...]) -> Iterator[Exit]:
    """Points at which floating point finds a way out; the model's own values come first."""
    rng, space, n = np.random.default_rng(0), Coordinates(model, held), len(model.states)
    spread = rng.normal(0, 2, (_POINTS, len(space.free)))
    values = space.values(space.centre + spread * (np.arange(_POINTS) >= _POINTS // 2)[:, None])
    symbols = (*model.states, *space.parameters)
    every = (*limits, *pools(model))
    for k, face in enumerate(limits):
        slopes = [face.diff(x) for x in model.states]
        rate = sp.Add(*(a * b for a, b in zip(slopes, model.rhs, strict=True)))
        last = next((i for i in range(n) if slopes[i] != 0), 0)
        solved = -face.xreplace({model.states[last]: ZERO}) / slopes[last]
        x = np.exp(rng.normal(0, 3, (n, _POINTS))) * (rng.random((n, _POINTS)) < 0.7)
        # The other classes are scaled to the size at which the face meets the axis.
        reach = sampled((solved,), symbols, [*x * 0, *values])[0]
        x *= np.where(reach > 0, reach / (x.sum(axis=0) + 1e-9) * rng.random(_POINTS) ** 2, 1)
        x[last] = sampled((solved,), symbols, [*x, *values])[0]
        found = sampled((rate, *every[:k], *every[k + 1 :]), symbols, [*x, *values])
        out = np.flatnonzero((found[0] < 0) & (found[1:] >= 0).all(axis=0) & (x[last] >= 0))
        for i in [*out[:3], *out[-2:]]:
            parameters = (i < _POINTS // 2 and space.own()) or space.exact(values[:, i], 3)
            state = {
                c: rounded(size, 3) for c, size in zip(model.compartments, x[:, i], strict=True)
            }
            point = {model.symbol(name): value for name, value in (parameters | state).items()}
            state[model.compartments[last]] = solved.xreplace(point)
            yield Exit(model, parameters, state, limits, k)
