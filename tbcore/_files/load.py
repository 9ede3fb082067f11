"""Find a model file and read it."""

import inspect
import os
import tomllib
from collections.abc import Sequence
from pathlib import Path

from .._errors import ModelError
from .._model.model import Model
from .._model.names import suggestion
from .._model.tables import known, place

_BUNDLED = {path.stem: path for path in sorted(Path(__file__).parents[1].glob("papers/*.toml"))}
PAPERS = tuple(_BUNDLED)


def load(source: str | os.PathLike[str], infected: Sequence[str] | None = None) -> Model:
    """Read a model file, or a bundled paper by its name in `PAPERS`.

    Args:
        source: A path or a bundled name.
        infected: The compartments that carry infection, in place of the file's list.

    Example:
        >>> load("kitaro2023").compartments
        ('S', 'E', 'I', 'D', 'R')
    """
    path = Path(source)
    if not path.is_file():
        path = _BUNDLED.get(str(source), path)
    with place(str(source)):
        try:
            entries = tomllib.loads(path.read_text(encoding="utf-8"))
        except FileNotFoundError:
            hint = suggestion(str(source), PAPERS)
            raise ModelError(f"no such file or bundled paper. {hint}") from None
        except (OSError, ValueError) as error:
            raise ModelError(str(error)) from None
        if infected is not None:
            entries["infected"] = infected
        for key in entries:
            known(key, inspect.signature(Model).parameters, "a section of a model file")
        for key in ("infected", "equations", "parameters"):
            if key not in entries:
                raise ModelError(f"'{key}' is missing; every model needs it.")
        return Model(**{"name": path.stem} | entries)
