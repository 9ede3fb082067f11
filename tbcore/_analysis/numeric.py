"""From formulas to floating point: derivatives, and functions that numpy can run."""

import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from .._errors import Unavailable
from .._model.model import Model
from .algebra import evaluator

Array = NDArray[np.float64]


@functools.lru_cache(maxsize=128)
def compiled(
    exprs: tuple[sp.Expr, ...], states: tuple[sp.Symbol, ...], parameters: tuple[sp.Symbol, ...]
) -> Callable[[Any, Any], list[Any]]:
    """A numpy function of (state, parameters). No name from the model reaches its source."""
    x, p = sp.symbols(f"x:{len(states)}", real=True), sp.symbols(f"p:{len(parameters)}", real=True)
    renamed = dict(zip(states + parameters, x + p, strict=True))
    body = [e.xreplace(renamed) for e in exprs]
    return sp.lambdify([x, p], body, "numpy", cse=True, docstring_limit=0)


@functools.lru_cache(maxsize=64)
def derivatives(exprs: tuple[sp.Expr, ...], symbols: tuple[sp.Symbol, ...]) -> sp.ImmutableMatrix:
    """The Jacobian of `exprs` in `symbols`."""
    return sp.ImmutableMatrix(len(exprs), len(symbols), lambda i, j: _diff(exprs[i], symbols[j]))


def _diff(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The derivative; several times faster than sympy's on large sums and products."""
    if x not in expr.free_symbols:
        return sp.S.Zero
    if expr.is_Add:
        return sp.Add(*(_diff(term, x) for term in expr.args))
    if expr.is_Mul:
        f = expr.args
        inside = (i for i in range(len(f)) if x in f[i].free_symbols)
        return sp.Add(*(sp.Mul(*f[:i], _diff(f[i], x), *f[i + 1 :]) for i in inside))
    if expr.is_Pow and x not in expr.exp.free_symbols:
        return sp.Mul(expr.exp, expr.base ** (expr.exp - 1), _diff(expr.base, x))
    return sp.S.One if expr == x else expr.diff(x)


def numbers(matrix: sp.Matrix, values: Mapping[sp.Symbol, sp.Rational]) -> Array:
    """A matrix of formulas at some values."""
    value, result = evaluator(values), np.zeros(matrix.shape)
    for place, entry in matrix.todok().items():
        result[place] = value(entry)
    return result


def require_values(exprs: Iterable[sp.Expr], known: Iterable[sp.Symbol]) -> None:
    """Raise Unavailable, naming every symbol in `exprs` that is not among the known ones."""
    used = set().union(*(e.free_symbols for e in exprs))
    if missing := ", ".join(sorted(map(str, used.difference(known)))):
        raise Unavailable(f"no value for {missing}. Give one to get numbers.")


def numeric(model: Model, exprs: Sequence[sp.Expr]) -> Callable[[Any], list[Any]]:
    """`exprs` as a function of the state, at the model's values."""
    values = model.values
    require_values(exprs, [*model.states, *values])
    function = compiled(tuple(exprs), model.states, tuple(values))
    p = np.array([float(v) for v in values.values()])
    return lambda x: function(x, p)
