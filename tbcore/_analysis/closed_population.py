"""A closed population before the infection came."""

import sympy as sp

from .. import _markup as markup
from .._model.flows import flows
from .._model.model import Model
from .._model.names import spare_names
from .steady_equations import populations


def closed_start(model: Model) -> tuple[dict[sp.Symbol, sp.Expr], str]:
    """The initial state with the infected and the recovered made susceptible, and a note."""
    moves = [(f.source, f.target) for f in flows(model) if f.source and f.target]
    at_risk = {f.source for f in flows(model) if f.new_infection}
    touched = {*model.infected, *(b for a, b in moves if a in model.infected)}
    for _ in model.compartments:
        touched |= {b for a, b in moves if a in touched and b not in at_risk}
    names = model.compartments
    spare = spare_names("N", "N", {*names, *model.parameters})

    start = {c: model.initial.get(c, sp.S.Zero) for c in names}
    unknown = []
    for block in populations(model, names):
        group = [names[i] for i in block]
        healthy = [c for c in group if c not in model.infected]
        homes = [c for c in healthy if c in at_risk]
        # The recovered may be at risk too, but are not listed first, nor are they the most.
        largest = max(homes, key=lambda c: _count(model, start[c]), default=None)
        homes = [c for c in homes if c not in touched or c in (homes[0], largest)] or healthy[:1]
        if homes and not model.initial:
            start[homes[0]] = sp.Symbol(next(spare), positive=True)
            unknown.append(str(start[homes[0]]))
        leaving = [c for c in group if c in touched and c not in homes]
        returning, present = (sp.Add(*(start[c] for c in part)) for part in (leaving, homes))
        for c in homes:
            start[c] += returning * (start[c] / present if present != 0 else int(c == homes[0]))
        start |= dict.fromkeys(leaving, sp.S.Zero)
    note = "The population is closed, so the disease-free state is not unique. "
    if unknown:
        note += f"Its size is written {', '.join(unknown)}; add an [initial] table to fix it."
    else:
        total = sp.Add(*start.values()).xreplace(model.values)
        note += (
            "Its size is taken from the initial state "
            f"({markup.number(float(total)) if total.is_number else markup.plain(total)} in all), "
            "with the infected and the recovered counted as susceptible."
        )
    return {model.symbol(c): size for c, size in start.items()}, note


def _count(model: Model, size: sp.Expr) -> float:
    value = size.xreplace(model.values)
    return float(value) if value.is_number else 0.0
