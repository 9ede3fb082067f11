"""Solutions stay non-negative, and stay within a region."""

import contextlib
import dataclasses
import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from .. import _markup as markup
from .._analysis.forms import tidy
from .._errors import Unavailable
from .._model.model import Model
from .bounds import Bound, comparison, totals
from .candidate import read_region
from .enclosure import at_values, enclose, rounded
from .inequalities import Region, budget
from .points import Chart, sampled
from .positivity import Domain, vanishes
from .proof import FAILURES, Certificate, Claim, Gap, Proof, Step, Witness, explain, require
from .setting import ZERO, Setting, Values, held_values, held_words

SOLUTIONS = "Solutions start non-negative, are unique, and are followed while they are defined."
_POINTS = 400


def assumptions(model: Model, held: Values) -> tuple[str, ...]:
    """What every statement about the model's solutions rests on."""
    fixed = [f"The disease-free state needs {held_words(held)}, which is assumed."] if held else []
    return (*Domain.of(model).assumptions, *fixed, SOLUTIONS)


def boundary_rates(model: Model) -> Iterator[tuple[sp.Symbol, sp.Expr]]:
    for x, rate in zip(model.states, model.rhs, strict=True):
        yield x, rate.xreplace({x: ZERO})


def stays_nonnegative(model: Model) -> Step:
    """Verify that no compartment falls when it is empty."""
    domain, work, rows = Domain.of(model).allowing_zero(model.states), budget(), []
    for (x, rate), written in zip(boundary_rates(model), model.equations.values(), strict=True):
        require(
            all(domain.sign(term, work).nonnegative for term in sp.Add.make_args(rate))
            or domain.sign(rate, work).nonnegative,
            f"The rate d{x}/dt could not be shown to be non-negative at {x} = 0.",
        )
        name = markup.latex(x)
        rows.append((rf"\dot{{{name}}}\,\big|_{{{name} = 0}}", written.xreplace({x: ZERO})))
    words = "No class falls when it is empty: each of these rates is non-negative."
    return Step(words + " So no solution can cross zero.", tuple(rows))


@dataclass(frozen=True, repr=False)
class Positivity(Certificate):
    def _steps(self) -> Iterator[Step]:
        yield stays_nonnegative(self._model)


@dataclass(frozen=True, repr=False)
class Exit(Witness):
    """A point on a face of a region at which solutions leave it. Each limit is non-negative."""

    limits: tuple[sp.Expr, ...]
    face: int

    def _steps(self) -> Iterator[Step]:
        model = at_values(self._model, self.parameters)
        state = {x: sp.S(self.state.get(x.name, 0)) for x in model.states}
        point, face = model.values | state, self.limits[self.face]
        inside = [e.xreplace(point) for e in (*model.states, *self.limits, *_pools(model))]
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


def _pools(model: Model) -> list[sp.Expr]:
    """Factors such as N - E - I, which stand for a class and so must not be negative."""
    states = set(model.states)

    def falls(term: sp.Expr) -> bool:
        return (term.as_coeff_Mul()[0] < 0) == bool(term.free_symbols & states)

    factors = {f for product in sp.Tuple(*model.rhs).atoms(sp.Mul) for f in product.args}
    pools = (f for f in factors if f.is_Add and f.free_symbols & states and all(map(falls, f.args)))
    return sorted((f for f in pools if f.is_rational_function()), key=str)


def _exits(model: Model, held: Values, limits: tuple[sp.Expr, ...]) -> Iterator[Exit]:
    """Points at which floating point finds a way out; the model's own values come first."""
    rng, chart, n = np.random.default_rng(0), Chart(model, held), len(model.states)
    spread = rng.normal(0, 2, (_POINTS, len(chart.free)))
    values = chart.values(chart.centre + spread * (np.arange(_POINTS) >= _POINTS // 2)[:, None])
    symbols = (*model.states, *chart.parameters)
    every = (*limits, *_pools(model))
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
        for i in np.flatnonzero((found[0] < 0) & (found[1:] >= 0).all(axis=0) & (x[last] >= 0))[:3]:
            parameters = (i < _POINTS // 2 and chart.own()) or chart.exact(values[:, i], 3)
            state = {
                c: rounded(size, 3) for c, size in zip(model.compartments, x[:, i], strict=True)
            }
            point = {model.symbol(name): value for name, value in (parameters | state).items()}
            state[model.compartments[last]] = solved.xreplace(point)
            yield Exit(model, parameters, state, limits, k)


def _whose(witness: Witness) -> str:
    model = witness._model
    named = {"the model's own parameter values": model}
    named |= {f"the values of the scenario {s}": model.scenario(s) for s in model.scenarios}
    same = (words for words, m in named.items() if Chart(m, {}).own() == witness.parameters)
    return next(same, "other admissible values")


def refute(failed: Proof, search: Iterator[Witness], what: Callable[[Any], str]) -> Proof:
    """If a proof is undecided, the first counter-example of a search that passes its check."""
    claim = Claim(failed.statement, failed.assumptions)
    with contextlib.suppress(*FAILURES, np.linalg.LinAlgError):
        for witness in search if failed.status == "undecided" else ():
            if (proof := claim.settle(witness, "")).witness:
                where = _whose(witness)
                return dataclasses.replace(proof, reason=f"At {where}, {what(witness)}.")
    return failed


@functools.lru_cache(maxsize=64)
def prove_positivity(model: Model) -> Proof:
    """Whether solutions that start non-negative stay non-negative, for all admissible values.

    Example:
        >>> import tbcore
        >>> prove_positivity(tbcore.load("kitaro2023")).status
        'proved'
    """
    claim = Claim("Solutions that start non-negative stay non-negative.", assumptions(model, {}))
    proof = claim.settle(Positivity(model), "No class falls when it is empty.")
    search = _exits(model, {}, model.states)
    return refute(proof, search, lambda w: f"{w.limits[w.face]} can fall when it is already zero")


@dataclass(frozen=True, repr=False)
class Attracting(Certificate):
    """A region that is invariant and that every solution approaches."""

    held: Values
    bounds: tuple[Bound, ...]

    def _steps(self) -> Iterator[Step]:
        yield stays_nonnegative(self._model)
        yield bounded(Setting(self._model, self.held), self.bounds)


def bounded(setting: Setting, bounds: Sequence[Bound]) -> Step:
    """Verify that every class is in a sum that has an upper bound."""
    require(setting.held in ({}, held_values(setting.model)), "Other values are held fixed.")
    require(
        sorted(map(str, setting.states))
        == sorted(str(x) for b in bounds for x in sp.Add.make_args(b.total)),
        "The bounds do not cover every class.",
    )
    return Step(
        "Add up the equations, and drop the losses that are not needed. By comparison with a "
        "linear equation, a total that starts within its limit stays there, and any other tends to "
        "it or falls below. So solutions are bounded.",
        comparison(setting, bounds),
    )


@dataclass(frozen=True, repr=False)
class Invariant(Certificate):
    """A region on whose faces no solution points outwards. Each limit is non-negative in it."""

    held: Values
    limits: tuple[sp.Expr, ...]

    def _steps(self) -> Iterator[Step]:
        require(self.held in ({}, held_values(self._model)), "Other values are held fixed.")
        yield stays_nonnegative(self._model)
        setting = Setting(self._model, self.held)
        limits = tuple(e.xreplace(self.held) for e in self.limits)
        region = Region(setting.domain, setting.states, limits, work=setting.work)
        for k, limit in enumerate(limits):
            rate = sp.Add(*(c * shape for shape, c in setting.rate(limit).items()))
            # Adding a multiple of the limit changes nothing on its face.
            constant, inflow = setting.split(limit)[1], setting.rate(limit).get(sp.S.One, ZERO)
            eased = rate if vanishes(constant) else rate - inflow / constant * limit
            require(
                region.shows(rate, face=k) is not None
                or (setting.domain.sign(constant).strict and region.shows(eased) is not None),
                f"Solutions may leave where {markup.plain(limit)[:80]} = 0.",
            )
            yield Step(
                f"The region has a face on which {markup.inline(limit)} is zero. There the rate at "
                "which that changes is non-negative, so no solution leaves through it.",
                ((r"\text{rate}", tidy(rate)),),
            )


def invariant(model: Model, limits: tuple[sp.Expr, ...], words: str) -> Proof:
    """Whether no solution leaves the region in which the limits are non-negative."""
    held = held_values(model)
    claim = Claim(f"No solution leaves the region {words}.", assumptions(model, held))
    proof = claim.settle(Invariant(model, held, limits), "No face of the region lets one out.")
    return refute(
        proof,
        _exits(model, held, (*limits, *model.states)),
        lambda w: f"a solution leaves the region where {markup.plain(w.limits[w.face])[:80]} = 0",
    )


def prove_invariant_region(model: Model, region: str | Sequence[str] | None = None) -> Proof:
    """Find a bounded region that no solution leaves, or check the one that a paper states.

    Args:
        model: The model.
        region: Linear inequalities, such as ``"N <= B/mu"`` or ``["S <= disease_free.S", ...]``.
            Every compartment is also non-negative. If left out, a bound on each population is
            sought, and is shown to attract every solution as well.

    Example:
        >>> import tbcore
        >>> model = tbcore.load("kitaro2023")
        >>> prove_invariant_region(model).statement
        'No solution leaves the region N <= B/c, and every solution approaches it.'
        >>> prove_invariant_region(model, "N <= B/(c + f)").status
        'disproved'
    """
    if region is None:
        return _found(model)
    try:
        limits, words = read_region(model, region)
    except Unavailable as failure:
        return Claim("No solution leaves the region.", ()).undecided(explain(failure))
    return invariant(model, limits, words)


@functools.lru_cache(maxsize=64)
def _found(model: Model) -> Proof:
    claim = Claim("No solution leaves some bounded region.", assumptions(model, {}))
    try:
        try:
            bounds = totals(setting := Setting(model, {}))
        except Gap:
            bounds = totals(setting := Setting(model, held_values(model)))
    except FAILURES as failure:
        return claim.undecided(explain(failure))
    region = ", ".join(b.words(setting) for b in bounds)
    closed = any(b.rate == 0 for b in bounds)
    ending = "." if closed else ", and every solution approaches it."
    counters = ", ".join(x.name for x in model.states if x not in setting.states)
    left_out = [f"Nothing depends on {counters}, so no bound on it is sought."] if counters else []
    claim = Claim(
        f"No solution leaves the region {region}{ending}",
        (*assumptions(model, setting.held), *left_out),
    )
    reason = f"Adding up the equations gives {region}, by comparison with a linear equation."
    return claim.settle(Attracting(model, setting.held, bounds), reason)
