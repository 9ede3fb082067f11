"""A seeded search, in floating point, for an unstable endemic equilibrium."""

import contextlib
import math
from collections import Counter
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import flint
import numpy as np
import sympy as sp

from .._analysis.algebra import Ratio
from .._analysis.simulation import Array, compiled
from .._analysis.steady import conserved, settling
from .endemic_charts import Chart
from .endemic_faces import odds
from .endemic_witness import UnstableWitness
from .proof import FAILURES, require

_NOISE = 1e-12  # a real part below this share of the fastest rate is lost in rounding
_REACH = 25.0  # the logarithms of the coordinates stay within this
_ROUNDS, _CANDIDATES = 50, 4


class Sampler:
    """Equilibria by the logarithms of their coordinates, in a chart that solves every equation.

    Attributes:
        tally: How many of the equilibria searched were "stable", "unstable" and "marginal".
    """

    def __init__(self, chart: Chart) -> None:
        self.chart, self.face, self.model = chart, chart.plan.face, chart.plan.face.model
        self.tally: Counter[str] = Counter()
        self._symbols = tuple(x for x in chart.ring.atoms if x.is_Symbol)
        self._free = tuple(x for x in self._symbols if x not in chart.solved)
        self._jacobian = compiled(tuple(chart.jacobian), self._symbols, ())
        # A difference of parameters, such as 1 - p - q, keeps the sign that it has in the file.
        values = self.model.values
        sums = [s for s in sp.Tuple(*self.model.rhs).atoms(sp.Add) if not s.has(*self.model.states)]
        signs = {s: sp.sign(s.xreplace(values)) for s in sums}
        kept = (self.face.restrict(k * s) for s, k in signs.items() if k in (1, -1))
        self._differences = compiled(tuple(e for e in kept if e != 0), self._symbols, ())
        self._own = dict(values)
        for p, share in self.face.parameters.items():
            rest = 1 - sum(values.get(q, 0) for q in self.face.parameters if share.has(odds(q)))
            self._own[odds(p)] = values.get(p, sp.S.One) / (rest or 1)
        self._own = {x: v if (v := self._own.get(x, 0)) > 0 else sp.S.One for x in self._symbols}

    def _value(self, ratio: Ratio, known: Mapping[sp.Expr, Any]) -> Any:
        point = [known.get(atom, 0.0) for atom in self.chart.ring.atoms]
        top, bottom = (
            sum(
                np.float64(c) * math.prod(x ** int(k) for x, k in zip(point, m, strict=True) if k)
                for m, c in poly.terms()
            )
            for poly in (ratio.top, ratio.bottom)
        )
        return top / bottom

    def _spectra(self, logs: Array) -> tuple[Any, Array]:
        """The eigenvalues as shares of the fastest rate (NaN if not admissible), and that rate."""
        known = dict(zip(self._free, np.exp(logs.T), strict=True))
        others = tuple(atom for atom in self.chart.ring.atoms if not atom.is_Symbol)
        known |= zip(others, compiled(others, self._free, ())(np.exp(logs.T), ()), strict=True)
        for x, ratio in reversed(self.chart.solved.items()):
            known[x] = self._value(ratio, known) + np.zeros(len(logs))
        point = [known[x] for x in self._symbols]
        entries = np.stack(np.broadcast_arrays(*self._jacobian(point, ()), point[0])[:-1], axis=1)
        signed = np.broadcast_arrays(*point, *self._differences(point, ()))
        fastest, size = np.abs(entries).max(axis=1), self.chart.jacobian.rows
        good = (np.min(signed, axis=0) > 0) & np.isfinite(fastest) & (fastest > 0)
        spectra = np.full((len(logs), size), np.nan, dtype=complex)
        with contextlib.suppress(np.linalg.LinAlgError):
            matrices = (entries[good] / fastest[good, None]).reshape(-1, size, size)
            spectra[good] = np.linalg.eigvals(matrices)
        order = np.argsort(np.abs(spectra), axis=1)[:, min(len(conserved(self.model)), size - 1) :]
        return np.take_along_axis(spectra, order, axis=1), fastest

    def _promise(self, logs: Array) -> Array:
        """Positive if unstable; otherwise higher as an oscillation is less damped.

        Slow oscillations are weakly damped in any model with slow demography. Dividing by the
        square of the frequency allows for that, so the search is not drawn towards them.
        """
        spectra = self._spectra(logs)[0]
        growth = spectra.real.max(axis=1)
        self.tally["stable"] += int((growth < -_NOISE).sum())
        self.tally["unstable"] += int((growth > _NOISE).sum())
        self.tally["marginal"] += int((np.abs(growth) <= _NOISE).sum())
        telling = (np.abs(spectra) > _NOISE) & ((spectra.imag != 0) | (spectra.real > 0))
        each = np.where(telling, (spectra.real - _NOISE) / np.abs(spectra) ** 2, -1e30)
        return np.where(np.isnan(growth), -np.inf, each.max(axis=1))

    @np.errstate(all="ignore")
    def search(self, samples: int) -> UnstableWitness | None:
        """Climb from many random starts, in which some coordinates are negligible."""
        rng = np.random.default_rng(0)
        shape, tries = (max(samples // _ROUNDS, 20), len(self._free)), _CANDIDATES
        logs, best = np.zeros(shape), np.full(shape[0], -np.inf)
        for turn in range(_ROUNDS):
            if turn < 2:  # moderate values first, since they make the better example
                trial = np.where(rng.random(shape) < 0.2 * turn, -_REACH, rng.uniform(-6, 6, shape))
                best[: turn * shape[0] * 3 // 4] = -np.inf
            else:
                step = rng.normal(size=shape) * rng.choice([0.5, 1.5, 4], (shape[0], 1))
                trial = np.clip(logs + step * (rng.random(shape) < 0.3), -_REACH, _REACH)
            promise = self._promise(trial)
            logs, best = np.where((promise >= best)[:, None], trial, logs), np.fmax(promise, best)
            if tries and (unstable := promise > 0).any():
                spectra = self._spectra(trial[unstable])[0]
                clearest = trial[unstable][spectra.real.max(axis=1).argmax()]
                if found := self._witness(self._homeward(clearest)):
                    return found
                tries -= 1
        return None

    def _homeward(self, logs: Array) -> Array:
        """An unstable point that is nearer the model's own values."""
        home = np.log([float(self._own[x]) for x in self._free])
        least = max(self._spectra(logs[None])[0].real.max() / 3, _NOISE)
        shares = np.array([1, 0.8, 0.6, 0.4, 0.2, 0.1])
        for i in range(len(logs)):
            trials = np.tile(logs, (len(shares), 1))
            trials[:, i] = shares * home[i] + (1 - shares) * logs[i]
            logs = next(iter(trials[self._spectra(trials)[0].real.max(axis=1) > least]), logs)
        return logs

    @np.errstate(all="ignore")
    def near(self, state: Mapping[str, float]) -> UnstableWitness | None:
        """A witness close to an unstable equilibrium at the model's own values."""
        sizes = {self.model.symbol(name): size for name, size in state.items()}
        if self.face.zero != {x for x, v in (sizes | self.model.values).items() if v == 0}:
            return None
        known = {x: float(v) for x, v in (self._own | sizes).items()}
        for x, slack in self.chart.slacks.items():
            share = known[x] / self._value(self.chart.solved[x], known | {slack: 0.0})
            known[slack] = max(share, 1 / share) - 1
        return self._witness(np.log([known[x] for x in self._free]), (4, 8, 14))

    def _witness(self, logs: Array, digits: tuple[int, ...] = (1, 2, 4, 12)) -> Any:
        """A verified witness near a point, with as few digits in its coordinates as will do."""
        for count in digits if np.isfinite(logs).all() else ():
            free = {
                x: own if math.isclose(own := self._own[x], v) else sp.Rational(f"{v:.{count}g}")
                for x, v in zip(self._free, np.exp(logs), strict=True)
            }
            spectra, fastest = self._spectra(np.log([[float(v) for v in free.values()]]))
            if (growth := spectra.real.max()) > 0:
                with contextlib.suppress(*FAILURES):
                    witness = self._exact(free, sp.Rational(f"{growth * fastest[0] / 2:.1g}"))
                    list(witness._steps())
                    return witness
        return None

    def _exact(self, free: Mapping[sp.Symbol, sp.Rational], growth: sp.Rational) -> UnstableWitness:
        known = dict.fromkeys(self._symbols, sp.S.One) | dict(free)
        for x, ratio in reversed(self.chart.solved.items()):
            numbers = [atom.xreplace(known) for atom in self.chart.ring.atoms]
            require(all(n.is_Rational for n in numbers), "The equilibrium is not rational.")
            point = [flint.fmpq(n.p, n.q) for n in numbers]
            value = ratio.top(*point) / ratio.bottom(*point)
            known[x] = sp.Rational(int(value.p), int(value.q))
        parameters, state = (
            MappingProxyType({x.name: self.face.restrict(x).xreplace(known) for x in symbols})
            for symbols in (map(self.model.symbol, self.model.parameters), settling(self.model))
        )
        return UnstableWitness(self.model, parameters, state, growth)
