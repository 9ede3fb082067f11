"""``python -m tbcore`` is the same as the ``tbcore`` command."""

from ._cli import main

if __name__ == "__main__":
    raise SystemExit(main())
