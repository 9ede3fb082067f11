"""Markdown and LaTeX for results that show themselves in a notebook."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter, tex_greek_dictionary
from sympy.printing.str import StrPrinter

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega"
)
_LETTERS = {name: "\\" + name for name in _GREEK.split()} | {
    name.capitalize(): tex_greek_dictionary.get(name.capitalize(), "\\" + name.capitalize())
    for name in _GREEK.split()
}
_LETTERS["epsilon"] = r"\varepsilon"
LINE = 46  # about how many symbols fit across the book's column


def _gains_first(expr: sp.Expr) -> list[sp.Expr]:
    return sorted(expr.as_ordered_terms(), key=lambda t: bool(t.as_coeff_Mul()[0] < 0))


class _Latex(LatexPrinter):  # type: ignore[misc]
    def _as_ordered_terms(self, expr: sp.Expr, order: Any = None) -> list[sp.Expr]:
        return _gains_first(expr)

    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:
        name = re.sub(r"[^A-Za-z0-9_]", "", expr.name)
        star = "^{*}" if expr.name.endswith("*") else ""
        head, digits, tail = re.findall(r"([A-Za-z]*)([0-9]*)_?(.*)", name)[0]
        low = ",".join(_word(part) for part in [digits, *tail.split("_")] if part)
        return _word(head) + (f"_{{{low}}}" if low else "") + star

    def _print_Pow(self, expr: sp.Pow) -> str:
        if expr.base.is_Symbol and expr.base.name.endswith("*") and expr.exp.is_Integer:
            return super()._print_Pow(expr).replace("^{*}^", "^{*}{}^")
        return super()._print_Pow(expr)

    def _print_Float(self, expr: sp.Float) -> str:
        return _scientific(number(float(expr), grouped=False))


def _word(word: str) -> str:
    return _LETTERS.get(word, word if len(word) < 2 or word.isdigit() else rf"\mathrm{{{word}}}")


def _scientific(digits: str) -> str:
    return re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", digits)


class _Plain(StrPrinter):  # type: ignore[misc]
    def _as_ordered_terms(self, expr: sp.Expr, order: Any = None) -> list[sp.Expr]:
        return _gains_first(expr)

    def _print_Exp1(self, expr: sp.Expr) -> str:
        return "exp(1)"

    def _print_Abs(self, expr: sp.Expr) -> str:
        return f"abs({self._print(expr.args[0])})"

    def _print_LatticeOp(self, expr: sp.Expr) -> str:
        return f"{type(expr).__name__.lower()}({self.stringify(expr.args, ', ')})"


def plain(expr: sp.Expr) -> str:
    """An expression as text that a model file accepts."""
    return _Plain().doprint(expr)


def latex(item: Any) -> str:
    """LaTeX for an expression, a matrix, a number, or a name given as text."""
    if isinstance(item, str):
        item = sp.Symbol(item)
    return _Latex().doprint(sp.Float(item) if isinstance(item, float) else item)


def inline(item: Any) -> str:
    """The same as inline mathematics, safe inside a table."""
    return "$" + latex(item).replace("|", r"\vert ") + "$"


def number(value: complex, digits: int = 6, grouped: bool = True) -> str:
    """A number to so many significant digits; whole numbers up to a trillion are written out."""
    if value.imag:
        sign = "+" if value.imag > 0 else "-"
        return f"{number(value.real, digits)} {sign} {number(abs(value.imag), digits)}i"
    real = float(value.real) + 0.0
    if math.isfinite(real) and 10**digits <= abs(real) + 0.5 < 1e12:
        return f"{real:,.0f}" if grouped else f"{real:.0f}"
    return f"{real:.{digits}g}"


def text(words: str) -> str:
    """Escape text, such as that of a model file, so that Markdown shows it as it is."""
    line = " ".join(words.split())
    line = re.sub(r"[\\`*_{}\[\]<>|#&~!%]", lambda m: "\\" + m[0], line)
    # Where MathJax reads the page after Markdown, only an element of its own keeps $ inert.
    return re.sub(r"^([-+:=(])", r"\\\1", line).replace("$", "<span>&#36;</span>")


def width(expr: Any) -> int:
    """Roughly how many symbols wide an expression is when typeset."""
    if not isinstance(expr, sp.Expr) or expr.is_Atom:
        return max(1, len(str(expr)) // 2) if getattr(expr, "is_Number", False) else 1
    if expr.is_Add:
        return sum(width(term) + 1 for term in expr.args)
    top, bottom = sp.fraction(expr)
    if bottom != 1:
        return max(width(top), width(bottom))
    return sum(width(a) + a.is_Add for a in expr.args if a != -1)


def _lines(expr: Any) -> list[str]:
    """LaTeX for a formula, with a long sum or product broken into lines."""
    if width(expr) <= LINE or not (expr.is_Add or expr.is_Mul):
        return [latex(expr)]
    top, bottom = sp.fraction(expr) if expr.is_Mul else (expr, 1)
    if bottom != 1:
        above, below = (_stacked(_lines(part)) for part in (top, bottom))
        return [rf"\frac{{{above}}}{{{below}}}"]
    lines, used = [""], 0
    for part in _gains_first(expr) if expr.is_Add else expr.as_ordered_factors():
        piece = _stacked(_lines(part))
        if expr.is_Mul:
            piece = "-" if part == -1 else rf"\left({piece}\right)" if part.is_Add else piece
        elif lines != [""] and not piece.startswith("-"):
            piece = "+ " + piece
        if used > 6 and used + width(part) > LINE:
            lines.append(r"\times " if expr.is_Mul else "{}")
            used = 0
        lines[-1] += " " + piece
        used += width(part) + 1
    return lines


def _stacked(lines: list[str]) -> str:
    if len(lines) == 1:
        return lines[0]
    return r"\begin{array}{l}" + r" \\ ".join(lines) + r"\end{array}"


def aligned(rows: Iterable[tuple[str, Any]]) -> str:
    """Displayed equations. Each row is LaTeX for the left side, and the right side's value."""
    body = (f"{left} &= " + r" \\ &\quad ".join(_lines(right)) for left, right in rows)
    return "$$\n\\begin{aligned}\n" + " \\\\\n".join(body) + "\n\\end{aligned}\n$$"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A Markdown table of cells that are Markdown already."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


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
