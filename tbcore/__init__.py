"""Re-derive and audit compartmental disease models.

The public names are those of ``__init__.pyi``; each is imported on first use. Modules whose
names start with an underscore are private.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
