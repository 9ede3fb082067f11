"""Run ruff on the code cells of the book's pages: cells.py [--format] [PAGE.md ...]"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import jupytext
import nbformat

ROOT = Path(__file__).resolve().parent.parent


def ruff(folder: str, *arguments: str) -> int:
    command = [sys.executable, "-m", "ruff", *arguments, "--config", str(ROOT / "pyproject.toml")]
    # A longer line would not fit in the built page.
    options = ["--no-cache", "--line-length", "88", "."]
    return subprocess.run([*command, *options], cwd=folder).returncode


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--format", action="store_true", help="reformat the cells in place")
    parser.add_argument("pages", nargs="*", type=Path, default=sorted(ROOT.glob("book/**/*.md")))
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        copies = {}
        for page in options.pages:
            if page.read_text(encoding="utf-8").startswith("---"):
                copy = Path(folder, f"{page.resolve().parent.name}-{page.stem}.ipynb")
                copies[page] = copy, jupytext.read(page)
                nbformat.write(copies[page][1], copy)
        if not options.format:
            return ruff(folder, "check") | ruff(folder, "format", "--diff")
        status = ruff(folder, "format")
        for page, (copy, before) in copies.items():
            text = page.read_text(encoding="utf-8")
            for old, new in zip(before.cells, nbformat.read(copy, 4).cells, strict=True):
                text = text.replace(f"\n{old.source}\n```", f"\n{new.source}\n```")
            page.write_text(text, encoding="utf-8")
        return status


if __name__ == "__main__":
    sys.exit(main())
