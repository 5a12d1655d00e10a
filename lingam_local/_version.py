"""The installed version, which is declared in ``pyproject.toml`` alone."""

from importlib.metadata import version

__version__ = version("lingam-local")
