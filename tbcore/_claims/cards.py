"""Claims on the page and in the terminal."""

import html
import re
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from .. import _markup as markup
from .findings import VERDICTS, Check, Words, listed, settings
from .printed import Printed
from .reading import Statement

_COLOURS = dict(zip(VERDICTS, ("#1a7f37", "#c4312b", "#8a6500"), strict=True))
_SIGNS = {"=": "=", "<": "<", ">": ">", "<=": r"\le", ">=": r"\ge"}
_CELL = 11  # about how many symbols fit in a cell of the table
_BEARINGS = {
    "conclusion": "bears on a conclusion",
    "proof": "a step in a proof",
    "notation": "a matter of notation",
}
_NONE = "There are no claims. Add a [[claims]] table to the model file for each printed result."


def _badge(verdict: str) -> str:
    style = "color:#fff;border-radius:.3em;padding:.05em .45em;font-size:.85em;white-space:nowrap"
    return f'<span style="background:{_COLOURS[verdict]};{style}">{verdict}</span>'


def _is_short(item: Any) -> bool:
    return not isinstance(item, sp.Expr) or markup.width(item) <= _CELL


@dataclass(frozen=True)
class View:
    """A judged claim, ready to be shown."""

    statement: Statement
    checks: Sequence[Check]
    verdict: str

    def __getitem__(self, key: str) -> str:
        return self.statement.entry[key]

    @property
    def failing(self) -> list[Check]:
        return [check for check in self.checks if check.verdict != "confirmed"]

    def label(self, check: Check) -> Any:
        """What a part is about, as a formula; None for a theorem or a property."""
        of = check.part.of
        place = next(i for i, c in enumerate(self.checks) if c is check)
        if isinstance(of, sp.Expr):
            return of
        if of.endswith("eigenvalues"):
            return sp.Symbol(f"z{place + 1}")
        if of.endswith("characteristic"):
            return sp.Symbol(f"A{place}")
        return sp.Symbol("V") if of.startswith("lyapunov") else None

    @property
    def explanation(self) -> list[list[Words]]:
        """Sentences in groups: the whole claim's, each failing entry's, and the remarks."""
        checks, n = self.checks, len(self.checks)
        groups = [list(checks[0].reasons)]
        if n > 1:
            reasons: dict[str, list[Check]] = {}
            for check in self.failing:
                if isinstance(check.derived, float) and check.verdict == "refuted":
                    if len(check.reasons) == 1 and isinstance(check.part.printed, Printed):
                        continue  # the two numbers say it all
                reasons.setdefault(" ".join(map(str, check.reasons)), []).append(check)
            wrong = listed(map(self.label, self.failing))
            count = Words("{} of the {} entries agree; not {}.", n - len(self.failing), n, wrong)
            if len(self.failing) == n:
                count = Words("None of the {} entries is confirmed.", n)
            groups = [[count if self.failing else Words("All {} entries agree.", n)]]
            for alike in reasons.values():
                groups.append([Words("{}:", listed(map(self.label, alike))), *alike[0].reasons])
        remarks = {str(remark): remark for check in checks for remark in check.remarks}
        if self["doubtful"]:
            held = ", so it is not counted against the paper" * bool(self.failing)
            remarks[""] = Words("The reading is doubtful" + held + ": {}", self["doubtful"])
        return [*groups, list(remarks.values())]

    def _printed(self, check: Check) -> str:
        part = check.part
        if isinstance(part.printed, sp.Expr):
            sign = f"{_SIGNS[part.relation]} " * (part.relation != "=")
            return "$" + sign + markup.inline(part.printed)[1:]
        relation = f"${_SIGNS[part.relation]}$ " * (part.relation != "=")
        return relation + markup.text(re.sub("^-", "−", part.text))

    def _derived(self, check: Check, value: Any = ...) -> str:
        value = check.derived if value is ... else value
        if isinstance(value, list):
            return "; ".join(self._derived(check, each) for each in value)
        if isinstance(value, sp.Expr):
            return markup.inline(value)
        if isinstance(value, float):
            return re.sub("^-", "−", _digits(check, value))
        return "–" if value is None else markup.text(str(value))

    def cells(self) -> tuple[str, str]:
        """What is printed and what is derived, short enough for a row of a table."""
        n, wrong = len(self.checks), len(self.failing)
        if n > 1:
            return f"{n} entries", f"{n - wrong} agree" if wrong else "all agree"
        (check,) = self.checks
        if _is_short(check.part.printed) and _is_short(check.derived):
            return self._printed(check), self._derived(check)
        if check.part.relation != "=":
            return "an inequality", {"confirmed": "proved", "refuted": "fails"}.get(
                check.verdict, "–"
            )
        outcome = {"confirmed": "the same", "refuted": "another"}.get(check.verdict, "–")
        return "a formula", self._derived(check) if isinstance(check.derived, str) else outcome

    def _comparison(self) -> Iterator[str]:
        formulas = [c for c in self.checks if isinstance(c.part.printed, sp.Expr)]
        others = [c for c in self.checks if not isinstance(c.part.printed, sp.Expr)]
        if len(formulas) > 1:  # of many entries, those that fail or else a few
            failing = [c for c in formulas if c.verdict != "confirmed"]
            filled = [c for c in formulas if c.part.printed != 0]
            formulas = failing or (filled if len(filled) <= 5 else [])
        if formulas:
            yield self._equations(formulas)
        if len(others) > 1:
            mark = dict(zip(VERDICTS, "✓✗?", strict=True))
            rows = (
                [markup.inline(self.label(c)), self._printed(c), self._derived(c), mark[c.verdict]]
                for c in others
            )
            yield markup.table(["quantity", "printed", "derived", "agrees"], rows)
        elif others and others[0].part.printed != "holds":
            label = self.label(others[0])
            lead = "" if label is None else markup.inline(label) + ": "
            printed, derived = self._printed(others[0]), self._derived(others[0])
            yield f"{lead}printed **{printed}**" + f", derived **{derived}**" * (derived != "–")

    def _equations(self, checks: Sequence[Check]) -> str:
        names, blocks = self.statement.scope.model.compartments, []
        for check in checks:
            part, label = check.part, markup.latex(self.label(check), names)
            rows = [(rf"\text{{printed:}}\quad {label}", part.printed)]
            if check.verdict != "confirmed" and isinstance(check.derived, sp.Expr):
                rows.append((rf"\text{{derived:}}\quad {label}", check.derived))
            blocks.append((rows, _SIGNS[part.relation]))
        if all(sign == "=" for _, sign in blocks):
            return markup.aligned((row for rows, _ in blocks for row in rows), names)
        return markup.blocks(
            *(markup.aligned(rows, names).replace("&=", f"&{sign}", 1) for rows, sign in blocks)
        )

    def _context(self) -> Iterator[Words]:
        statement = self.statement
        if statement.scope.let:
            short = (Words("{} = {}", x, e) for x, e in statement.scope.let.items())
            yield Words("Here {}.", listed(short))
        if statement.when:
            signs = {"<=": "≤", ">=": "≥"}
            terms = (Words("{} {} {}", a, signs.get(r, r), b) for a, r, b in statement.when)
            yield Words("It is claimed for {}.", listed(terms))
        if statement.fixed:
            yield Words("With {}.", settings(statement.fixed))

    def card(self) -> str:
        heading = f"{_badge(self.verdict)} " + " · ".join(
            filter(None, [self["where"] and f"**{markup.text(self['where'])}**", self.title])
        )
        if self.verdict == "refuted" and self["bears_on"] in _BEARINGS:
            heading += f" *({_BEARINGS[self['bears_on']]})*"
        first, *entries, remarks = (" ".join(s.markdown for s in g) for g in self.explanation)
        context = " ".join(words.markdown for words in self._context())
        note = markup.text(self["note"]) and f"*Note.* {markup.text(self['note'])}"
        prose = [f"{context} {first}".strip(), "\n".join(f"- {e}" for e in entries), remarks]
        if not entries:
            prose = [" ".join(prose).strip()]
        style = (
            f"border-left:4px solid {_COLOURS[self.verdict]};background:#8881;"
            "padding:.7em 1em .1em;margin:.75em 0;font-size:.95em;border-radius:.25em"
        )
        opening = f'<div class="claim" id="claim-{self["id"]}" style="{style}">'
        return markup.blocks(opening, heading, *self._comparison(), *prose, note, "</div>")

    @property
    def title(self) -> str:
        if self["about"] or len(self.checks) > 1 or not isinstance(self.checks[0].part.of, sp.Expr):
            return markup.text(self["about"] or self["of"])
        return markup.inline(self.checks[0].part.of)

    def text(self) -> str:
        title = ": ".join(filter(None, [self["where"], self["about"] or self["of"]]))
        lines = [_wrapped(f"{self.verdict.upper():<10} {title}", "")]
        for check in self.checks if len(self.checks) == 1 else self.failing:
            part, derived = check.part, check.derived
            if part.printed == "holds":
                continue
            label = self.label(check)
            name = self["of"] if label is None else markup.plain(label)
            sign = ":" if isinstance(part.printed, str) else f" {part.relation}"
            lines.append(_wrapped(f"printed  {name}{sign} {part.text}", hang=9))
            if derived is not None and not (
                check.verdict == "confirmed" and isinstance(derived, sp.Expr)
            ):
                shown = _digits(check, derived) if isinstance(derived, float) else derived
                shown = markup.plain(shown) if isinstance(shown, sp.Expr) else shown
                lines.append(_wrapped(f"derived  {name}{sign[0].strip() or ' ='} {shown}", hang=9))
        paragraphs = [" ".join(map(str, group)) for group in self.explanation]
        note = self["note"] and f"Note: {self['note']}"
        return "\n".join(lines + [_wrapped(words) for words in (*paragraphs, note) if words])


def _digits(check: Check, value: float) -> str:
    """A derived number, to at least two digits more than were printed."""
    printed = check.part.printed
    digits = printed.digits + 2 if isinstance(printed, Printed) and printed.unit else 6
    return markup.number(value, min(12, max(6, digits)), grouped=False)


def _wrapped(words: str, indent: str = " " * 11, hang: int = 0) -> str:
    words = "".join(c if c.isprintable() else " " for c in words)
    later = " " * (11 + hang)
    return textwrap.fill(
        words, 96, initial_indent=indent, subsequent_indent=later, break_on_hyphens=False
    )


def _counts(views: Sequence[View]) -> list[tuple[int, str]]:
    counts = ((sum(v.verdict == verdict for v in views), verdict) for verdict in VERDICTS)
    return [(n, verdict) for n, verdict in counts if n]


def table(views: Sequence[View], link: str | None) -> str:
    """One row for each claim."""
    rows = []
    for view in views:
        where = markup.text(view["where"] or view["id"])
        if link is not None:
            where = (
                f'<a href="{html.escape(link).replace("|", "%7C")}#claim-{view["id"]}">{where}</a>'
            )
        rows.append([where, view.title, *view.cells(), _badge(view.verdict)])
    header = ["where", "claim", "printed", "derived", "verdict"]
    return markup.table(header, rows) if rows else markup.text(_NONE)


def summary(views: Sequence[View]) -> str:
    """The counts, and a line for each claim that bears on a conclusion."""
    if not views:
        return markup.text(_NONE)
    counts = ", ".join(f"{n} {_badge(verdict)}" for n, verdict in _counts(views))
    refuted = [view["bears_on"] for view in views if view.verdict == "refuted"]
    kinds = {"conclusion": "conclusions", "result": "other results", "proof": "steps in proofs"}
    kinds["notation"] = "notation"
    split = ", ".join(f"{word} {refuted.count(k)}" for k, word in kinds.items() if k in refuted)
    lines = (
        f"- {_badge(view.verdict)} {view.title}"
        + f" ({markup.text(view['where'])})" * bool(view["where"])
        for view in views
        if view["bears_on"] == "conclusion"
    )
    main = "\n".join(lines)
    lead = f"**{len(views)} claim{'s' * (len(views) > 1)} checked:** {counts}."
    lead += f" What is refuted, by kind: {split}." * (len(set(refuted) - {"result"}) > 0)
    return markup.blocks(lead, main and "The claims that the conclusions rest on:", main)


def report(name: str, views: Sequence[View]) -> str:
    """The whole audit, for the terminal."""
    counts = ", ".join(f"{n} {verdict}" for n, verdict in _counts(views))
    last = f"{len(views)} claim{'s' * (len(views) > 1)}: {counts}." if views else _NONE
    return "\n\n".join([_wrapped(name, ""), *(view.text() for view in views), last])
