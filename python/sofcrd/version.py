"""The version, which Cargo.toml alone states."""

from ._core import __version__

__all__ = ["__version__"]
