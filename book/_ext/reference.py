"""Docstrings as the API page shows them."""

import re
from typing import Any

from sphinx.application import Sphinx


def tidy(app: Sphinx, what: str, name: str, item: Any, options: Any, lines: list[str]) -> None:
    """Give types their bare names, and undo Napoleon's reading of a colon as the end of a type."""
    for i, line in enumerate(lines):
        if line.startswith(":vartype "):
            lines[i] = re.sub(r"\b(\w+\.)+(?=\w)", "", re.sub(r"(?<=ndarray)\[.*\]", "", line))
        elif what == "property" and line.startswith(":type: "):
            lines[0], lines[i] = f"{line.removeprefix(':type: ')}: {lines[0]}", ""


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("autodoc-process-docstring", tidy, priority=600)  # after Napoleon
    return {"parallel_read_safe": True}
