"""An unstable endemic equilibrium, verified in rational arithmetic."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import flint
import sympy as sp

from ... import _markup as markup
from ..._analysis.algebra import fold
from ..._analysis.numeric import derivatives
from ..._analysis.steady_equations import settling, settling_rates
from ..proof import Step, Witness, require
from ..signs import Domain


@dataclass(frozen=True, repr=False)
class UnstableWitness(Witness):
    """Rational values and an equilibrium, with an eigenvalue of real part `_growth` or more."""

    _growth: sp.Rational

    def _steps(self) -> Iterator[Step]:
        model, states = self._model, settling(self._model)
        values = {model.symbol(name): value for name, value in self.parameters.items()}
        require(
            self.parameters.keys() == model.parameters.keys() and Domain.of(model).contains(values),
            "The parameter values are not admissible.",
        )
        point = {x: self.state.get(x.name, sp.nan) for x in states}
        require(
            all(size.is_Rational and size >= 0 for size in point.values())
            and any(self.state[name] > 0 for name in model.infected),
            "The state is not a non-negative one with infection.",
        )

        def leaf(atom: sp.Expr) -> Any:
            number = point.get(atom, atom)
            require(number.is_Rational, "The equations are not rational at these values.")
            return flint.fmpq(number.p, number.q)

        memo: dict[sp.Expr, Any] = {}
        rates = tuple(rate.xreplace(values) for rate in settling_rates(model))
        require(all(fold(r, leaf, memo) == 0 for r in rates), "The state is not an equilibrium.")
        yield Step(
            "The parameters and the state are rational numbers. The parameters are admissible, "
            "infection is present, and every rate of change is exactly zero."
        )
        shifted = derivatives(rates, states) - self._growth * sp.eye(len(states))
        matrix = flint.fmpq_mat([[fold(e, leaf, memo) for e in row] for row in shifted.tolist()])
        require(
            self._growth > 0 and not _is_hurwitz(matrix.charpoly().coeffs()[::-1]),
            "The Jacobian has no eigenvalue with so large a real part.",
        )
        yield Step(
            "Routh's test, in rational arithmetic, shows that the Jacobian has an eigenvalue whose "
            f"real part is at least ${markup.latex(float(self._growth))}$. The equilibrium is "
            "unstable."
        )


def _is_hurwitz(a: list[Any]) -> bool:
    """Whether every root has a negative real part, given coefficients that start with 1."""
    upper, lower = a[::2], a[1::2]
    while lower and lower[0] > 0:
        padded = zip(upper[1:], [*lower[1:], 0], strict=False)
        upper, lower = lower, [u - upper[0] / lower[0] * v for u, v in padded]
    return not lower
