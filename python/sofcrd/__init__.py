"""Choose which R&D projects to fund when outcomes are uncertain and projects interact.

The names in `__all__` are the public interface. Every other module is internal.
"""

from lazy_loader import attach_stub as _attach_stub

__getattr__, __dir__, __all__ = _attach_stub(__name__, __file__)
