"""NumPy, imported on first use: that takes longer than reading most files, which never need it."""

from typing import TYPE_CHECKING

__all__ = ["np"]

if TYPE_CHECKING:
    import numpy as np
else:

    class _Deferred:
        def __getattr__(self, name: str) -> object:
            import numpy

            setattr(self, name, found := getattr(numpy, name))
            return found

    np = _Deferred()
