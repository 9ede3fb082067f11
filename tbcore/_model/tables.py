"""Check and convert the entries of a model's tables, naming the place of any fault."""

import math
import numbers
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Any

import sympy as sp

from .._errors import ModelError
from .expression import number, parse
from .names import canonical, is_name, suggestion


@dataclass(frozen=True)
class Parameter:
    """One entry of a model's ``[parameters]`` table.

    Attributes:
        value: The exact value, or None to leave the parameter symbolic.
        about: What it means.
        unit: Its unit.
        source: Where the value comes from.
        range: Lower and upper bounds for sampling and sliders.
        fraction: Whether it lies between 0 and 1. None infers it from a factor like 1 - p.
        omitted: True if the paper gives no value, so that `value` is inferred or assumed.
    """

    value: sp.Rational | None = None
    about: str = ""
    unit: str = ""
    source: str = ""
    range: tuple[float, float] | None = None
    fraction: bool | None = None
    omitted: bool = False


@contextmanager
def place(where: str) -> Iterator[None]:
    """Put `where` in front of the message of any ModelError raised inside."""
    try:
        yield
    except ModelError as error:
        raise ModelError(f"{where}: {error}") from None


def typed(value: Any, kind: type, wanted: str) -> Any:
    """`value`, if it is of the kind."""
    if not isinstance(value, kind):
        raise ModelError(f"expected {wanted}, but found {repr(value)[:60]}.")
    return value


def known(word: str, choices: Iterable[str], what: str) -> str:
    """`word`, if it is one of the choices."""
    choices = list(choices)
    if word not in choices:
        raise ModelError(f"'{word[:80]}' is not {what}. {suggestion(word, choices)}")
    return word


def named(table: Any, section: str) -> dict[str, Any]:
    """A table with its keys in canonical spelling."""
    result: dict[str, Any] = {}
    with place(f"[{section}]"):
        for key, entry in typed({} if table is None else table, Mapping, "a table").items():
            name = canonical(str(key))
            if not is_name(name):
                raise ModelError(
                    f"{name[:80]!r} is not a name. Use a letter, then letters, digits or _."
                )
            if name in result:
                raise ModelError(f"'{name}' is given twice, in two spellings. Keep one.")
            result[name] = entry
    return result


def expression(entry: Any, names: Mapping[str, sp.Expr]) -> sp.Expr:
    """An entry that is expression text, a number, or a sympy expression in the same names."""
    if isinstance(entry, str):
        return parse(entry, names)
    if isinstance(entry, sp.Expr):
        own = {s: names[known(canonical(s.name), names, "declared")] for s in entry.free_symbols}
        return entry.xreplace(own | {f: number(repr(float(f))) for f in entry.atoms(sp.Float)})
    if isinstance(entry, bool) or not isinstance(entry, numbers.Real):
        raise ModelError(f"expected a number or an expression, but found {repr(entry)[:60]}.")
    if isinstance(entry, numbers.Rational):
        return sp.Rational(int(entry.numerator), int(entry.denominator))
    if not math.isfinite(entry):
        raise ModelError(f"{entry} is not a finite number.")
    return number(repr(float(entry)))


def quantity(entry: Any) -> sp.Rational:
    """An entry that is a non-negative constant, such as 0.5 or "1/65.5"."""
    value = expression(entry, {})
    size = float(value)
    if size < 0:
        raise ModelError(
            f"{size:g} is negative. Rates and sizes are non-negative; put the sign in the equation."
        )
    if not math.isfinite(size):
        raise ModelError("the number is too large.")
    return value if value.is_Rational else number(repr(size))


def parameter(entry: Any) -> Parameter:
    """An entry of [parameters]: a value, or a table."""
    if isinstance(entry, Parameter):
        return entry
    if not isinstance(entry, Mapping):
        return Parameter(None if entry is None else quantity(entry))
    fields: dict[str, Any] = {}
    for key, item in entry.items():
        known(str(key), Parameter.__annotations__, "a key of a parameter")
        with place(key):
            if key == "value":
                fields[key] = quantity(item)
            elif key == "range":
                fields[key] = _range(item)
            elif key in ("fraction", "omitted"):
                fields[key] = typed(item, bool, "true or false")
            else:
                fields[key] = typed(item, str, "text in quotes")
    return Parameter(**fields)


def _range(entry: Any) -> tuple[float, float]:
    if isinstance(entry, list | tuple) and len(entry) == 2:
        low, high = (float(quantity(bound)) for bound in entry)
        if low < high:
            return low, high
    raise ModelError("write it as [low, high], with low below high.")


def resolved(definitions: Mapping[sp.Symbol, sp.Expr]) -> dict[sp.Symbol, sp.Expr]:
    """Each definition in terms of compartments and parameters alone."""
    uses = {s: sorted(e.free_symbols & definitions.keys(), key=str) for s, e in definitions.items()}
    result: dict[sp.Symbol, sp.Expr] = {}
    try:
        for symbol in TopologicalSorter(uses).static_order():
            result[symbol] = definitions[symbol].xreplace(result)
    except CycleError as error:
        cycle = " -> ".join(map(str, reversed(error.args[1])))
        raise ModelError(
            f"[definitions]: {cycle} is circular. Write one of them without the others."
        ) from None
    return result
