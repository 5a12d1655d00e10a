"""From whatever the user gives to the columns that a fit reads.

``checks`` makes a ``Table``, with the help of ``containers``, ``labels``, ``covariates``,
``counts`` and ``conditions``. Each step of preparation then takes a table and returns one: they are
in ``unusable``, ``gross_errors``, ``covariates`` and ``factors``. The user's matrix is never
changed, since ``Columns`` only records what to do on reading it.

``equations`` says which rows an equation holds on. ``state`` is what a fit keeps of the table.
"""
