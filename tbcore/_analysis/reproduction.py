"""The basic reproduction number, and the parameter values at which it is 1."""

import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import sympy as sp

from .. import _markup as markup
from .._errors import Unavailable
from .._model.fractions import top
from .._model.model import Model
from .._model.names import canonical
from .._model.tables import known
from .algebra import TooLarge, evaluator, is_zero, size
from .disease_free import disease_free
from .forms import tidy
from .linear import blocks, rank
from .next_generation import next_generation, time_spent
from .numeric import Array, compiled, numbers, require_values

_LONGEST = 4000  # symbols; a longer formula is of no use to a reader


@dataclass(frozen=True)
class R0:
    """The basic reproduction number.

    Attributes:
        expression: Its formula, or None where there is no useful closed form.
    """

    expression: sp.Expr | None
    _model: Model = field(repr=False)

    @functools.cached_property
    def value(self) -> float:
        """Its value at the model's values."""
        values = self._model.values
        if self.expression is not None:
            return evaluator(values)(self.expression)
        matrices = next_generation(self._model)
        return spectral_radius(numbers(matrices.F, values), numbers(matrices.V, values))

    def __float__(self) -> float:
        return self.value

    def _repr_markdown_(self) -> str:
        rows: list[sp.Expr | float] = [] if self.expression is None else [self.expression]
        try:
            rows.append(self.value)
        except Unavailable as reason:
            if not rows:
                return markup.text(f"R0 has no useful closed form, and there is {reason}")
        return markup.aligned(zip([r"R_0", "{}"], rows, strict=False))


@functools.lru_cache(maxsize=64)
def r0(model: Model) -> R0:
    """The spectral radius of the next-generation matrix.

    The formula is a maximum for several strains and a square root for a host and a vector.

    Raises:
        Unavailable: If one of the method's conditions fails; the message says which.

    Example:
        >>> import tbcore
        >>> round(r0(tbcore.load("kitaro2023")).value, 4)
        0.7969
    """
    matrices = next_generation(model)
    for condition in matrices.conditions:
        if condition.holds is False:
            raise Unavailable(
                f"van den Driessche and Watmough's condition {condition.name} "
                f"({condition.statement}) fails: {condition.remedy}"
            )
    return R0(_formula(matrices.F, matrices.V) if disease_free(model).closed_form else None, model)


@functools.lru_cache(maxsize=64)
def _formula(F: sp.ImmutableMatrix, V: sp.ImmutableMatrix) -> sp.Expr | None:
    # Only the classes in which infection starts bear on the eigenvalues.
    starts = sorted({i for i, _ in F.todok()})
    try:
        times = time_spent(V, starts)
    except TooLarge:
        return None
    K = [
        [sp.Add(*(f * t[j] for f, t in zip(row, times, strict=True))) for j in range(len(starts))]
        for row in map(F.row, starts)
    ]
    strains = [_radius([[K[i][j] for j in b] for i in b]) for b in blocks(K)] if K else []
    if None in strains:
        return None
    strains = list(dict.fromkeys(s for s in strains if s != 0)) or [sp.S.Zero]
    formula = sp.Max(*strains, evaluate=False) if len(strains) > 1 else strains[0]
    return formula if size(formula) <= _LONGEST else None


def _radius(K: list[list[sp.Expr]]) -> sp.Expr | None:
    """The spectral radius of an irreducible non-negative matrix, where it is simple."""
    n, trace = len(K), sp.Add(*(row[i] for i, row in enumerate(K)))
    entries = [e for row in K for e in row if e != 0]
    if size(sp.Tuple(*entries)) > 10 * _LONGEST:
        return None
    if (order := rank(K)) < 2:
        return tidy(trace)
    if len(entries) == n:  # one cycle, as from host to vector and back
        return sp.Pow(tidy(sp.Mul(*entries)), sp.Rational(1, n), evaluate=False)
    if order > 2:
        return None
    pairs = list(itertools.combinations(range(n), 2))
    loops = sp.Add(*(tidy(K[i][j] * K[j][i]) for i, j in pairs))
    if is_zero(trace):
        return sp.Pow(tidy(loops), sp.S.Half, evaluate=False)
    own = [tidy(K[i][i]) for i in range(n)]
    if n == 2:
        spread = (own[0] - own[1]) ** 2
    else:
        spread = sp.Add(*own) ** 2 - 4 * sp.Add(*(own[i] * own[j] for i, j in pairs))
    return sp.Mul(sp.S.Half, sp.Add(*own, sp.sqrt(spread + 4 * loops)), evaluate=False)


def spectral_radius(F: Array, V: Array) -> float:
    """That of F times the inverse of V."""
    return float(abs(np.linalg.eigvals(np.linalg.solve(V, F))).max())


def r0_along(model: Model, parameter: sp.Symbol) -> Callable[[float], float]:
    """R0 as a function of one parameter; NaN where it is not defined."""
    matrices, values = next_generation(model), model.values
    values.setdefault(parameter, sp.S.One)
    entries = (*matrices.F, *matrices.V)
    require_values(entries, values)
    function = compiled(entries, (), tuple(values))

    def along(x: float) -> float:
        try:
            if not disease_free(model).closed_form:
                return r0(model.with_values({parameter.name: x})).value
            point = np.array([x if p == parameter else float(v) for p, v in values.items()])
            with np.errstate(all="ignore"):
                F, V = np.array(function((), point), dtype=float).reshape(2, *matrices.F.shape)
            defined = F.min() >= 0 and np.linalg.eigvals(V).real.min() > 0
            return spectral_radius(F, V) if defined else np.nan
        except (Unavailable, np.linalg.LinAlgError):
            return np.nan

    return along


def threshold(model: Model, parameter: str) -> float:
    """The value of a parameter at which R0 = 1; of several, the nearest to its present value.

    Raises:
        Unavailable: If R0 stays on one side of 1 as the parameter ranges over 24 orders of
            magnitude or, for a fraction, from 0 to 1.

    Example:
        >>> import tbcore
        >>> round(threshold(tbcore.load("kitaro2023"), "e"), 6)
        0.549286
    """
    from scipy.optimize import brentq

    symbol = model.symbol(known(canonical(str(parameter)), model.parameters, "a parameter"))
    now = float(model.values.get(symbol, 1)) or 1.0
    along = r0_along(model, symbol)
    near = np.linspace(-2, 2, 81 if disease_free(model).closed_form else 9)
    grid = np.union1d(now * 10.0 ** np.union1d(near, np.arange(-12, 13)), [0])
    if np.isfinite(most := top(model, symbol)):
        grid = np.union1d(grid[grid < most], [most])
    excess = np.array([along(x) - 1 for x in grid])
    crossings = [
        brentq(lambda x: along(x) - 1, grid[i], grid[i + 1], xtol=1e-300, rtol=1e-14)
        for i in np.flatnonzero(excess[:-1] * excess[1:] <= 0)
    ]
    if not crossings:
        side = "above" if (excess > 0).any() else "below"
        raise Unavailable(f"R0 stays {side} 1 whatever the value of {symbol}. Vary another.")
    return float(min(crossings, key=lambda x: abs(np.log(max(x, 1e-300) / now))))
