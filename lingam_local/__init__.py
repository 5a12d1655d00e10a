"""Local causal discovery with linear non-Gaussian models, feedback loops included."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from lingam_local._version import __version__ as __version__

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
    from lingam_local._estimators.global_ica import ICALiNG
    from lingam_local._estimators.inverse_direct import InverseDirectLiNGAM
    from lingam_local._estimators.local_isa import LocalISALiNG
    from lingam_local._input.warning import AssumptionWarning
else:
    _HOMES = {
        "AssumptionWarning": "_input.warning",
        "ICALiNG": "_estimators.global_ica",
        "InverseDirectLiNGAM": "_estimators.inverse_direct",
        "LocalISALiNG": "_estimators.local_isa",
    }

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = _import_module(f"{__name__}.{_HOMES.get(name, name)}")
        return globals().setdefault(name, getattr(module, name) if name in _HOMES else module)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


del TYPE_CHECKING
