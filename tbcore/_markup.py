"""Markdown and LaTeX for results that show themselves in a notebook."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp
from sympy.printing.str import StrPrinter

from ._latex import GREEK, Printer, broken, gains_first
from ._latex import LINE as LINE
from ._latex import number as number
from ._latex import scientific as scientific
from ._latex import width as width

_NUMERIC = re.compile(
    r"(\\?[-+−])?[\d.,]+(e[-+]?\d+)?(\\?%| \(\d+\))?|\$[-\d.]+ \\times 10[^$]*\$|"
)


class _Plain(StrPrinter):  # type: ignore[misc]
    def _as_ordered_terms(self, expr: sp.Expr, order: Any = None) -> list[sp.Expr]:
        return gains_first(expr)

    def _print_Exp1(self, expr: sp.Expr) -> str:
        return "exp(1)"

    def _print_Abs(self, expr: sp.Expr) -> str:
        return f"abs({self._print(expr.args[0])})"

    def _print_LatticeOp(self, expr: sp.Expr) -> str:
        return f"{type(expr).__name__.lower()}({self.stringify(expr.args, ', ')})"


def plain(expr: sp.Expr) -> str:
    """An expression as text that a model file accepts."""
    return _Plain({"full_prec": False}).doprint(_decimals(expr))


def _decimals(item: Any) -> Any:
    """Fractions such as 100000127/100000000, written as the decimals that they came from."""
    if not isinstance(item, sp.Expr):
        return item
    long = (r for r in item.atoms(sp.Rational) if r.q > 100 and 10**20 % r.q == 0)
    exact = {r: sp.Float(r, 25) for r in long if sp.Rational(str(sp.Float(r, 25))) == r}
    return item.xreplace(exact)


def latex(item: Any, variables: Sequence[str] = ()) -> str:
    """LaTeX for an expression, a matrix, a number, or a name given as text.

    The `variables`, such as a model's compartments, are written last in a product, and in order.
    """
    if isinstance(item, str):
        item = sp.Symbol(item)
    return Printer(variables).doprint(item)


def inline(item: Any) -> str:
    """The same as inline mathematics, safe inside a table."""
    return "$" + latex(item).replace("|", r"\vert ") + "$"


def text(words: str) -> str:
    """Escape text, such as that of a model file, so that Markdown shows it as it is."""
    line = " ".join(words.split())
    line = re.sub(r"[\\`*_{}\[\]<>|#&~!%]", lambda m: "\\" + m[0], line)
    line = re.sub(r"(?i):(?=//)|(?<=www)\.|@", lambda m: "\\" + m[0], line)  # not a link
    line = re.sub(r"^(\d+)([.)] )", r"\1\\\2", line)  # nor a list
    # Where MathJax reads the page after Markdown, only an element of its own keeps $ inert.
    return re.sub(r"^([-+:=(])", r"\\\1", line).replace("$", "<span>&#36;</span>")


def prose(words: str) -> str:
    """The same, with any formulas in it set as in print: Greek letters, signs and subscripts."""

    def letter(found: re.Match[str]) -> str:
        case = "CAPITAL" if found[0][0].isupper() else "SMALL"
        return unicodedata.lookup(f"GREEK {case} LETTER {found[0].upper().replace('MBD', 'MD')}")

    words = re.sub(r"\bdisease_free\.(\w+)", r"\1⁰", words)
    words = re.sub(r"(?<=[\w)])\*(?=[\w(])", "·", words.replace("<=", "≤").replace(">=", "≥"))
    greek = "|".join(f"[{name[0]}{name[0].upper()}]{name[1:]}" for name in GREEK.split())
    shown = text(re.sub(rf"\b(?:{greek})(?![A-Za-z])", letter, words))
    return with_r0(re.sub(r"\b(\w)\\_([A-Za-z0-9]+)", r"\1<sub>\2</sub>", shown))


def with_r0(shown: str) -> str:
    """Markdown with R0 set as in print, and kept on one line with a comparison."""
    return re.sub(
        r"\bR0\b(?: (\\?[<>]|[=≤≥]) )?", lambda m: "*R*₀" + f"\xa0{m[1]}\xa0" * bool(m[1]), shown
    )


def aligned(rows: Iterable[tuple[str, Any]], variables: Sequence[str] = ()) -> str:
    """Displayed equations. Each row is LaTeX for the left side, and the right side's value.

    A row whose left side is empty has no equals sign.
    """
    printer = Printer(variables)
    body = (
        (f"{left} &= " if left else "& ") + r" \\ &\quad ".join(broken(right, printer))
        for left, right in rows
    )
    return "$$\n\\begin{aligned}\n" + " \\\\[4pt]\n".join(body) + "\n\\end{aligned}\n$$"


def table(header: Sequence[str], rows: Iterable[Sequence[str]], optional: str = "") -> str:
    """A Markdown table of cells that are Markdown already.

    The column that is headed `optional` is left out if it is empty.
    """
    body = list(rows)
    columns = []
    for i, title in enumerate(header):
        cells = [row[i] if i < len(row) else "" for row in body]
        if optional and title == optional and not any(cells):
            continue
        numeric = all(_NUMERIC.fullmatch(cell) for cell in cells)
        columns.append([title, "---:", *_alike(cells)] if numeric else [title, "---", *cells])
    return "\n".join("| " + " | ".join(line) + " |" for line in zip(*columns, strict=True))


def _alike(numbers: list[str]) -> list[str]:
    """A column with true minus signs, and with thousands marked in every number or in none."""
    numbers = [re.sub(r"^\\?-", "−", cell) for cell in numbers]
    if not any(re.search(r"\d,\d{3}", cell) for cell in numbers):
        return numbers
    return [re.sub(r"^(−?)([1-9]\d{3,})", lambda m: f"{m[1]}{int(m[2]):,}", n) for n in numbers]


def blocks(*parts: str) -> str:
    """Paragraphs, tables and equations, one after the other."""
    return "\n\n".join(part for part in parts if part)


@dataclass(frozen=True, repr=False)
class Shown:
    """Markdown that displays itself."""

    markdown: str

    def _repr_markdown_(self) -> str:
        return self.markdown

    def __repr__(self) -> str:
        return self.markdown
