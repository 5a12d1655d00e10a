"""From whatever the user gives to the columns that a fit reads.

- ``checks`` makes a ``Table``. It opens the ``containers``, an ``annotated`` one included, names
  the columns by their ``labels``, and decides whether the values are ``counts``. It also reads the
  ``covariates``, and the ``conditions``, whose labels name ``guides``.
- Each step of preparation then takes a table and returns one. They are in ``unusable``,
  ``gross_errors``, ``covariates`` and ``factors``. The user's matrix is never changed, since
  ``columns`` only records what to do on reading it.
- A fit asks ``equations`` which rows an equation holds on, ``correlations`` about the other
  columns, and ``autocorrelation`` what the rows are worth. ``state`` is what it keeps.
- ``prior_knowledge`` and ``scalars`` check arguments, and ``cells`` reads numbers that are text.
  ``phrases`` has the pieces of all messages, and is here because the first refusals are.
"""
