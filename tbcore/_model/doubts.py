"""Things in a valid model that its author probably did not mean."""

import contextlib
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

import sympy as sp

from .. import _markup as markup
from .._errors import ModelError
from .arithmetic import substituted
from .names import canonical

if TYPE_CHECKING:
    from .model import Model

_FEW, _MANY = sp.Rational(1, 10**9), sp.Integer(10**9)


def doubts(model: "Model") -> Iterator[str]:
    """A message for each doubt, with its place."""
    if unused := ", ".join(_unused(model)):
        yield f"[parameters] {unused}: not used. Check the equations for a missing term."
    # A parameter without a value is taken to be small, so that 1 - p is positive.
    values = dict.fromkeys(map(model.symbol, model.parameters), sp.Rational(1, 97)) | model.values
    for state, equation in zip(model.states, model.rhs, strict=True):
        with contextlib.suppress(ModelError):  # the equation has no value where the class is empty
            for term in _drains(substituted(equation, {state: sp.S.Zero}), model.states, values):
                yield (
                    f"[equations] {state}: the flow {markup.plain(-term)[:200]} leaves {state} "
                    f"without depending on it, and can drive {state} negative. Look for a missing "
                    f"factor {state}, a wrong sign or a fraction above 1."
                )


def _unused(model: "Model") -> list[str]:
    tables = (model.equations, model.definitions, model.initial, model.new_infections)
    used = {s.name for table in tables for expr in table.values() for s in expr.free_symbols}
    for claim in model.claims:
        formulas = [entry for key, entry in claim.items() if key not in ("where", "note")]
        used.update(re.findall(r"\w+", canonical(str(formulas))))
    return [name for name in model.parameters if name not in used]


def _drains(
    when_empty: sp.Expr, states: tuple[sp.Symbol, ...], values: dict[sp.Symbol, sp.Rational]
) -> Iterator[sp.Expr]:
    """The losses that go on when a compartment is empty."""
    few, many = (values | dict.fromkeys(states, size) for size in (_FEW, _MANY))

    def negative(expr: sp.Expr, point: dict[sp.Symbol, sp.Rational]) -> bool:
        return bool(substituted(expr, point).is_negative)

    terms = sp.Add.make_args(when_empty)
    losses = [term for term in terms if negative(term, few) and negative(term, many)]
    gains = sp.Add(*(term for term in terms if term not in losses))
    for loss in losses:
        # In B - p*B, or b*N - q*b*I, the loss is a share of a gain and not a flow of its own.
        share = loss.free_symbols & gains.free_symbols & values.keys()
        worst = few | {s: many[s] for s in loss.free_symbols}
        if not share or negative(when_empty, few) or negative(when_empty, worst):
            yield loss
