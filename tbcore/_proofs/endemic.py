"""Stability of the endemic equilibria, for all admissible parameter values."""

import contextlib
import dataclasses
import functools
from collections import Counter
from collections.abc import Iterator, Sequence

from .._analysis.algebra import Budget
from .._analysis.endemic import endemic
from .._analysis.stability import Equilibrium
from .._analysis.steady import conserved, settling
from .._errors import Unavailable
from .._model.model import Model
from .endemic_charts import MAX_BLOCK, Chart, Plan, charts
from .endemic_faces import Face, faces
from .endemic_hurwitz import HurwitzCertificate
from .endemic_search import Sampler
from .endemic_witness import UnstableWitness
from .positivity import Domain
from .proof import FAILURES, Claim, Proof, explain
from .volterra import VolterraCertificate, weights

_LOCAL = "Every endemic equilibrium is locally stable."
_GLOBAL = (
    "Whenever there is an endemic equilibrium, it is stable and attracts every solution that "
    "starts with all compartments positive."
)
_NONE = "There is no endemic equilibrium at any admissible values, so there is nothing to upset it."
_VOLTERRA = "A Volterra function decreases along solutions, and LaSalle's principle applies."
_CHART_WORK, _SEARCH_WORK = 1_200_000, 2_500_000


def prove_endemic_local(model: Model) -> Proof:
    """Prove or disprove that every endemic equilibrium is locally asymptotically stable.

    The equilibria are written in coordinates that are all positive, and the Routh-Hurwitz
    conditions are multiplied out. If every term is positive the statement is proved, for all
    admissible parameter values; a Volterra function proves it too. It is disproved by rational
    values with an unstable equilibrium, which may be far from the model's own values.

    Example:
        >>> import tbcore
        >>> proof = prove_endemic_local(tbcore.load("kitaro2023"))
        >>> proof.status, proof.check()
        ('proved', True)
    """
    return _attempt(model).local


def prove_endemic_global(model: Model) -> Proof:
    """Prove or disprove that an endemic equilibrium attracts every positive solution.

    The proof is a Volterra function, the sum of c (x - x* - x* log(x/x*)) over the compartments
    that feed back. The search for it needs mass action, and seldom succeeds if immunity wanes.
    An unstable endemic equilibrium disproves the statement.

    Example:
        >>> import tbcore
        >>> prove_endemic_global(tbcore.load("mufutau2021")).status
        'proved'
    """
    attempt = _attempt(model)
    if attempt.volterra.status == "undecided" and (witness := attempt.local.witness):
        return attempt.claim(_GLOBAL).settle(witness, attempt.local.reason)
    return attempt.volterra


class _Attempt:
    """The work on one model, each part done at most once."""

    def __init__(self, model: Model) -> None:
        self.model, self.obstacle, self.too_large = model, "", ""
        self.faces: list[Face] = []
        self.atlas: list[list[Chart]] = []
        try:
            self.faces.extend(faces(model))
        except FAILURES as failure:
            self.obstacle = explain(failure)
        try:
            self.atlas.extend(self._charts(pooled=False))
        except FAILURES as failure:
            self.obstacle = self.obstacle or explain(failure)
        if not self.obstacle and not all(c.empty or c.small for c in _ranked(self.atlas, 0)):
            self.too_large = f"The Jacobian has a block of more than {MAX_BLOCK} rows, which is too large for the Hurwitz determinants."

    def _charts(self, pooled: bool) -> Iterator[list[Chart]]:
        budget = Budget(work=4 * _CHART_WORK)
        for face in self.faces:
            yield charts(face, budget, _CHART_WORK // min(len(self.faces), 4), pooled)

    def claim(self, statement: str) -> Claim:
        """The statement, with what it assumes."""
        notes = list(Domain.of(self.model).assumptions)
        if conserved(self.model):
            notes.append("Where a total is conserved, stability is among states with that total.")
        if counters := [x.name for x in self.model.states if x not in settling(self.model)]:
            notes.append(f"Left out, since nothing depends on them: {', '.join(counters)}.")
        return Claim(statement, tuple(notes))

    @property
    def vacuous(self) -> bool:
        return all(found[0].empty for found in self.atlas)

    @functools.cached_property
    def local(self) -> Proof:
        claim = self.claim(_LOCAL)
        for equilibrium in (e for e in self._equilibria if e.stability == "unstable"):
            if witness := next(
                filter(None, (s.near(equilibrium.state) for s in self._samplers)), 0
            ):
                reason = "An endemic equilibrium is unstable, close to the model's own values."
                return claim.settle(witness, reason)
        failure = self.obstacle or self.too_large
        for plans in () if failure else self._plans():
            reason = "The Routh-Hurwitz conditions are sums of positive terms."
            proof = claim.settle(HurwitzCertificate(self.model, plans), reason)
            if proof.status == "proved":
                return dataclasses.replace(proof, reason=_NONE) if self.vacuous else proof
            failure = proof.reason
        if certificate := self.volterra.certificate:
            return Proof(_LOCAL, "proved", _VOLTERRA, claim.assumptions, certificate)
        if witness := self._search():
            reason = "A search found admissible values with an unstable endemic equilibrium."
            return claim.settle(witness, reason)
        return claim.undecided(f"{failure} {self._evidence()}".strip())

    def _plans(self) -> Iterator[tuple[Plan, ...]]:
        """The charts to try: those with simpler totals first, where they differ."""
        with contextlib.suppress(*FAILURES):
            if any(Chart(Plan(face, pooled=True)).pools for face in self.faces):
                yield tuple(found[0].plan for found in self._charts(pooled=True))
        yield from dict.fromkeys(tuple(c.plan for c in _ranked(self.atlas, k)) for k in (0, 1))

    @functools.cached_property
    def volterra(self) -> Proof:
        claim = self.claim(_GLOBAL)
        proof = claim.undecided(self.obstacle)
        for chosen in (
            () if self.obstacle else dict.fromkeys(_ranked(self.atlas, k) for k in (0, 1))
        ):
            try:
                found = tuple(map(weights, chosen))
            except FAILURES as failure:
                proof = claim.undecided(explain(failure))
                continue
            certificate = VolterraCertificate(self.model, tuple(c.plan for c in chosen), found)
            proof = claim.settle(certificate, _NONE if self.vacuous else _VOLTERRA)
            if proof.status == "proved":
                break
        return proof

    @functools.cached_property
    def _equilibria(self) -> Sequence[Equilibrium]:
        try:
            return endemic(self.model)
        except Unavailable:
            return ()

    @functools.cached_property
    def _samplers(self) -> list[Sampler]:
        best = _ranked(self.atlas, 0)
        return [Sampler(c) for c in best if c.smooth and not c.empty and not c.equations]

    def _search(self) -> UnstableWitness | None:
        samples = min(100_000, _SEARCH_WORK // len(settling(self.model)) ** 2)
        found = (sampler.search(samples // len(self._samplers)) for sampler in self._samplers)
        return next(filter(None, found), None)

    def _evidence(self) -> str:
        counts = {
            "sampled over a wide range of values": sum(
                (s.tally for s in self._samplers), Counter()
            ),
            "found at the model's own values": Counter(e.stability for e in self._equilibria),
        }
        words = {
            "stable": "stable",
            "marginal": "too close to call",
            "unstable": "apparently unstable (not verified)",
        }
        parts = [
            f"equilibria {where}: "
            + ", ".join(f"{tally[key]:,} {word}" for key, word in words.items() if tally[key])
            for where, tally in counts.items()
            if tally.total()
        ]
        return f"Numerical evidence, which is not proof; {'; '.join(parts)}." if parts else ""


def _ranked(atlas: Sequence[Sequence[Chart]], rank: int) -> tuple[Chart, ...]:
    """For each face its chart of this rank, or else its last."""
    return tuple(found[min(rank, len(found) - 1)] for found in atlas)


_attempt = functools.lru_cache(maxsize=8)(_Attempt)
