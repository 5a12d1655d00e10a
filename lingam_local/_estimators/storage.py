"""The format of pickled estimators and bootstrap results.

Pickles name the modules and classes of the stored state, so a module that moves goes into
``MOVED``. A field or an argument that is added has a default, which is what older pickles get.
Either change raises ``FORMAT``. Format 1 carries no number.
"""

import sys
from importlib import import_module
from pickle import UnpicklingError
from typing import Any

from scipy import sparse

from lingam_local._typing import Floats

FORMAT = 4
# The modules that formats 1 and 2 name, and where their classes are now.
MOVED = {"_result.records": "_core.records"}

# A pickle names its estimator first, and importing that runs this before any old name is read.
for old, new in MOVED.items():
    sys.modules[f"lingam_local.{old}"] = import_module(f"lingam_local.{new}")


class Stored:
    """Pickles with its format, and opens every earlier one."""

    def __reduce__(self) -> tuple[Any, ...]:
        # The format is checked first: a newer state may name classes that do not exist here.
        return blank, (type(self), FORMAT), vars(self)


class KeptMatrix:
    """A matrix that a user may edit in place. It is pickled sparse, and made dense when read."""

    def __init__(self, entries: Floats | sparse.coo_array) -> None:
        self._entries = entries

    @property
    def dense(self) -> Floats:
        if isinstance(self._entries, sparse.coo_array):
            self._entries = self._entries.toarray()
        return self._entries

    def __reduce__(self) -> tuple[Any, ...]:
        return KeptMatrix, (sparse.coo_array(self._entries),)


def blank(kind: type[Stored], version: int) -> Stored:
    """Start an object that is being unpickled."""
    if version > FORMAT:
        raise UnpicklingError(
            f"This {kind.__name__} was stored in format {version} by a newer lingam_local, and "
            f"the installed one reads formats up to {FORMAT}. Upgrade lingam_local to open it."
        )
    return object.__new__(kind)
