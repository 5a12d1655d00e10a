"""The method: functions on arrays, with no labels, pandas or estimators.

Start reading at ``solvers``, and then ``search``. A fit passes through the folders in this order:

1. ``data`` prepares the table and reads standardised columns from it.
2. ``blanket`` chooses the *members*: the target and the columns to be fitted with it.
3. ``demixing`` fits a sparse matrix ``W`` that turns the members into independent noises.
4. ``equivalence`` lists the models that ``W`` stands for, and merges those of many targets.
5. ``evidence`` checks the assumptions, and gives each arrow its verdict.

A *column* is a position in the user's table, and a *variable* a position among the members. The
target is variable 0. Arrays hold one variable to a row, so ``W @ values`` are the noises. ``size``
is always the effective sample size, the number of independent rows that the data is worth.
"""
