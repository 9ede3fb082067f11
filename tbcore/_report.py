"""The whole analysis of a model, for a person and as JSON."""

import contextlib
import textwrap
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from . import _markup as markup
from ._analysis.bifurcation import bifurcation
from ._analysis.disease_free import disease_free
from ._analysis.elasticity import elasticities
from ._analysis.endemic import endemic
from ._analysis.reproduction import r0
from ._analysis.transmission import contact_rate
from ._errors import Unavailable
from ._model.model import Model
from ._proofs.endemic.prover import prove_endemic_local
from ._proofs.extinction.prover import prove_disease_free_global
from ._proofs.proof import Proof
from ._proofs.region.prover import prove_invariant_region, prove_positivity

_PROVERS: dict[str, Callable[[Model], Proof]] = {
    "positivity": prove_positivity,
    "invariant_region": prove_invariant_region,
    "disease_free_global": prove_disease_free_global,
    "endemic_local": prove_endemic_local,
}


@dataclass(frozen=True)
class Analysis:
    """Every main result of a model.

    Attributes:
        model: The model.
        results: The object that ``tbcore analyse --json`` prints. A result that could not be had
            is None, and ``results["unavailable"]`` gives the reason.
    """

    model: Model
    results: Mapping[str, Any]

    def __str__(self) -> str:
        return "\n".join(_lines(self.model, self.results))

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def analyse(model: Model) -> Analysis:
    """R0, the equilibria and their stability, elasticities, the bifurcation and the proofs.

    Example:
        >>> import tbcore
        >>> analyse(tbcore.load("kitaro2023")).results["disease_free"]["stability"]
        'stable'
    """
    unavailable: dict[str, str] = {}

    def part(name: str, compute: Callable[[], Any]) -> Any:
        try:
            return compute()
        except Unavailable as reason:
            unavailable.setdefault(name, str(reason))
            return None

    free = part("disease_free", lambda: disease_free(model))
    number = part("r0", lambda: r0(model))
    formula = number and number.expression
    found = part("endemic", lambda: endemic(model))
    results = {
        "name": model.name,
        "r0": {
            "value": number and part("r0", lambda: number.value),
            "expression": None if formula is None else markup.plain(formula),
        },
        "disease_free": {
            "state": free and part("disease_free", lambda: free.values),
            "stability": free and part("disease_free", lambda: free.stability),
            "expressions": {c: markup.plain(e) for c, e in free.state.items()}
            if free and free.closed_form
            else None,
        },
        "endemic": None
        if found is None
        else [{"state": dict(e.state), "stability": e.stability} for e in found],
        "endemic_complete": found is not None and found.complete,
        "elasticities": part("elasticities", lambda: dict(elasticities(model).values)),
        "bifurcation": _bifurcation(model),
        "proofs": {name: _proof(prove(model)) for name, prove in _PROVERS.items()},
        "notes": [*(free.notes if free else ()), *(() if found is None else found.notes)],
        "unavailable": unavailable,
    }
    return Analysis(model, results)


def _bifurcation(model: Model) -> dict[str, Any]:
    result: dict[str, Any] = dict.fromkeys(
        ["parameter", "direction", "reason", "critical", "a", "b"]
    )
    try:
        found = bifurcation(model)
        # With several groups the default may be another rate, since that has a critical value.
        if (contact := contact_rate(model)) != found.parameter:
            in_contact = bifurcation(model, contact)
            found = found if in_contact.direction == "undecided" else in_contact
    except Unavailable as reason:
        return result | {"direction": "undecided", "reason": str(reason)}
    for key in result:
        with contextlib.suppress(Unavailable):
            result[key] = getattr(found, key)
    return result


def _proof(proof: Proof) -> dict[str, Any]:
    found = proof.witness
    return {
        "status": proof.status,
        "statement": proof.statement,
        "reason": proof.reason,
        "assumptions": list(proof.assumptions),
        "witness": found
        and {
            "parameters": {name: float(value) for name, value in found.parameters.items()},
            "state": {name: float(size) for name, size in found.state.items()},
        },
    }


def _wrapped(words: str) -> str:
    return textwrap.fill(
        words, 88, initial_indent="  ", subsequent_indent="    ", break_long_words=False
    )


def _state(state: Mapping[str, float]) -> str:
    pairs = (f"{c}\0=\0{markup.number(size, grouped=False)}" for c, size in state.items())
    return _wrapped(", ".join(pairs)).replace("\0", " ")


def _lines(model: Model, results: Mapping[str, Any]) -> Iterator[str]:
    said: set[str] = set()

    def heading(key: str, title: str) -> Iterator[str]:
        yield f"\n{title}"
        if reason := results["unavailable"].get(key):
            yield _wrapped("Not available: " + ("see above." if reason in said else reason))
            said.add(reason)

    yield "".join(c for c in model.name if c.isprintable())
    yield _wrapped(f"{', '.join(model.compartments)}; infected: {', '.join(model.infected)}")

    value, formula = results["r0"]["value"], results["r0"]["expression"]
    yield from heading("r0", "Basic reproduction number")
    if formula:
        yield _wrapped(f"R0 = {formula}")
    if value is not None:
        yield f"  R0 = {markup.number(value)}" + ("" if formula else " (no useful closed form)")

    free = results["disease_free"]
    suffix = f": {free['stability']}" if free["stability"] else ""
    yield from heading("disease_free", "Disease-free equilibrium" + suffix)
    if free["state"] and not free["expressions"]:
        yield _state(free["state"])
    for name, text in (free["expressions"] or {}).items():
        size = markup.number(free["state"][name], grouped=False) if free["state"] else text
        if text != "0":
            yield _wrapped(f"{name} = {text}" + (f" = {size}" if size != text else ""))

    found, complete = results["endemic"], results["endemic_complete"]
    count = "" if found is None else f": {len(found) or 'none'}"
    sureness = " (the list is complete)" if complete else " found (there may be more)"
    yield from heading("endemic", "Endemic equilibria" + count + sureness * (found is not None))
    for equilibrium in found or ():
        yield f"  {equilibrium['stability']}:"
        yield textwrap.indent(_state(equilibrium["state"]), "  ")

    yield from heading("elasticities", "Elasticities of R0")
    ranked = sorted((results["elasticities"] or {}).items(), key=lambda item: -abs(item[1]))
    width = max((len(p) for p, _ in ranked), default=0)
    yield from (f"  {p:<{width}}  {e:+.6f}" for p, e in ranked if e)
    if idle := [p for p, e in ranked if not e]:
        yield _wrapped("no effect: " + ", ".join(idle))

    turn = results["bifurcation"]
    yield f"\nBifurcation at R0 = 1: {turn['direction']}"
    if turn["critical"] is not None:
        yield f"  R0 = 1 at {turn['parameter']} = {markup.number(turn['critical'], grouped=False)}"
    if turn["a"] is not None:
        a, b = (markup.number(turn[key], grouped=False) for key in "ab")
        yield f"  Castillo-Chavez and Song's coefficients: a = {a}, b = {b}"
    yield _wrapped("See above." if turn["reason"] in said else turn["reason"])

    yield "\nProofs, for all admissible parameter values"
    for proof in results["proofs"].values():
        yield _wrapped(f"{proof['status']}: {proof['statement']}")
        yield textwrap.indent(_wrapped(proof["reason"]), "  ")
        for part in (proof["witness"] or {}).values():
            yield textwrap.indent(_state(part), "  ")

    if results["notes"]:
        yield "\nNotes"
        yield from map(_wrapped, results["notes"])
