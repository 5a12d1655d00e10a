"""Local causal discovery with linear non-Gaussian models, feedback loops included."""

from importlib.metadata import version as _version

from lingam_local import metrics, simulate
from lingam_local._estimators.global_ica import ICALiNG
from lingam_local._estimators.inverse_direct import InverseDirectLiNGAM
from lingam_local._estimators.local_isa import LocalISALiNG
from lingam_local._result.diagnostics import AssumptionWarning

__version__ = _version("lingam-local")

__all__ = [
    "AssumptionWarning",
    "ICALiNG",
    "InverseDirectLiNGAM",
    "LocalISALiNG",
    "metrics",
    "simulate",
]
