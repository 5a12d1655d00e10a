"""The method: functions on arrays, with no labels, pandas or estimators.

"The paper" is Dai, Ng, Zheng, Gao and Zhang, "Local Causal Discovery with Linear non-Gaussian
Cyclic Models" (AISTATS 2024). The model is ``X = B X + E``, with independent noises ``E``. Take the
target and its Markov blanket, and find a matrix ``W`` that makes them as independent as possible:
that is independent subspace analysis (ISA). By the paper's Lemma 2, the rows of ``W`` that use the
target are then the true equations of the target and of its children.

A fit passes through these folders in order:

1. ``data`` prepares the table, in ``data.preparation.stage``, and reads standardised columns.
2. ``blanket`` chooses the *members*: the target and the columns to be fitted with it.
3. ``demixing`` fits a sparse ``W`` to the members.
4. ``equivalence`` lists the models that ``W`` stands for, and merges those of many targets.
5. ``evidence`` checks the assumptions, and gives each arrow its verdict.

``solvers.fit_target`` runs steps 2 to 5 for one target, and ``search`` lists the stages of steps 2
and 3. Outside the core, ``_estimators.fitted`` calls step 1, and ``_estimators.task`` chooses
between one fit for each target and one fit of all columns.

A *column* is a position in the user's table, and a *variable* a position among the members. The
target is variable 0. Arrays hold one variable to a row, so ``W @ values`` are the noises. Where
``size`` is a float, it is the effective sample size: the independent rows that the data is worth.
"""
