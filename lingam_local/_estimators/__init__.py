"""The public classes: thin shells around ``_pipeline``.

``estimators`` has the classes and ``fit``. They take their ``arguments``, ``attributes``,
``display`` and ``effects`` from the modules of those names. ``bootstrap`` gathers the ``draws``
of the workers, and ``storage`` pickles both kinds of result.
"""

# Older pickles name modules that only this import provides.
from lingam_local._estimators import storage as storage
