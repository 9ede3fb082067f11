"""The mathematics of SBML, to and from sympy."""

from typing import Any

import sympy as sp

from .._errors import ModelError

NAMESPACE = "urn:tbcore:sbml:1"
_TAGS = {
    sp.Add: "plus",
    sp.Mul: "times",
    sp.Pow: "power",
    sp.exp: "exp",
    sp.log: "ln",
    sp.tanh: "tanh",
    sp.Abs: "abs",
    sp.Min: "min",
    sp.Max: "max",
}


def library() -> Any:
    """The libsbml module, which is an optional extra."""
    try:
        import libsbml
    except ImportError:
        raise ModelError(
            "SBML needs the package python-libsbml, which is the extra tbcore[sbml]. "
            "Add it with: pip install python-libsbml"
        ) from None
    return libsbml


def to_math(expr: sp.Expr) -> Any:
    """A libSBML tree. It goes by way of MathML, where ``pi`` and ``time`` are ordinary names."""
    text = f'<math xmlns="http://www.w3.org/1998/Math/MathML">{_content(expr)}</math>'
    return library().readMathMLFromString(text)


def _content(expr: sp.Expr) -> str:
    if expr.is_Symbol:
        return f"<ci>{expr.name}</ci>"
    if expr.is_Integer and abs(expr) < 2**31:
        return f'<cn type="integer">{expr}</cn>'
    if expr.is_Rational and max(abs(expr.p), expr.q) < 2**31:
        return _apply("divide", sp.Integer(expr.p), sp.Integer(expr.q))
    if expr.is_Atom:
        return f"<cn>{float(expr)!r}</cn>"
    if expr.is_Mul or expr.is_Pow:
        top, bottom = sp.fraction(expr)
        if bottom != 1:
            return _apply("divide", top, bottom)
    if expr.func not in _TAGS:
        raise ModelError(f"the function {expr.func} cannot be written as SBML.")
    return _apply(_TAGS[expr.func], *expr.args)


def _apply(tag: str, *args: sp.Expr) -> str:
    return f"<apply><{tag}/>{''.join(map(_content, args))}</apply>"
