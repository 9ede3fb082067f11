"""Text files: read however they were saved, and written without loss."""

import os
from pathlib import Path

from .._errors import ModelError


def write(path: str | os.PathLike[str], text: str, overwrite: bool) -> Path:
    """Save `text` as UTF-8. A file that exists is replaced only if `overwrite` is set."""
    target = Path(path)
    try:
        with target.open("w" if overwrite else "x", encoding="utf-8", newline="\n") as file:
            file.write(text)
    except FileExistsError:
        raise ModelError(f"{path}: it exists. Choose another name, or ask to overwrite.") from None
    except OSError as error:
        raise ModelError(f"{path}: cannot write it ({error.strerror}).") from None
    return target
