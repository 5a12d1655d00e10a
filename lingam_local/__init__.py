"""Local causal discovery with linear non-Gaussian models, feedback loops included."""

from importlib import import_module as _import_module
from importlib.metadata import version as _version
from typing import TYPE_CHECKING

__version__ = _version("lingam-local")
__all__ = [
    "AssumptionWarning",
    "ICALiNG",
    "InverseDirectLiNGAM",
    "LocalISALiNG",
    "metrics",
    "simulate",
]

# Importing lingam takes seconds, so each name is loaded at its first use.
if TYPE_CHECKING:
    from lingam_local import metrics, simulate
    from lingam_local._estimators.estimators import ICALiNG, InverseDirectLiNGAM, LocalISALiNG
    from lingam_local._table.phrases import AssumptionWarning
else:
    _HOMES = {
        "AssumptionWarning": "_table.phrases",
        **dict.fromkeys(
            ["ICALiNG", "InverseDirectLiNGAM", "LocalISALiNG"], "_estimators.estimators"
        ),
    }

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = _import_module(f"{__name__}.{_HOMES.get(name, name)}")
        return globals().setdefault(name, getattr(module, name) if name in _HOMES else module)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


del TYPE_CHECKING
