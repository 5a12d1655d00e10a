"""The paper's method, which finds equations from the shapes of the rows.

"The paper" is Dai, Ng, Zheng, Gao and Zhang, "Local Causal Discovery with Linear non-Gaussian
Cyclic Models" (AISTATS 2024). Take the target and its Markov blanket, and find a *demixing matrix*
``W`` that makes them as independent as possible: that is independent subspace analysis (ISA). Up to
the scale and the order of its rows, ``W = I - B``. By the paper's Lemma 2, the rows of ``W`` that
use the target are then the true equations of the target and of its children.

- ``members`` and ``growth`` choose the columns to be fitted together, which make a ``sample``.
- ``starts`` finds a first ``W``, by ICA or from an ``ordering``. ``sparse_fit`` maximises the
  ``likelihood`` from there, which with ``experiments`` is the ``interventional`` one.
- ``repairs``, ``near_identities``, ``misfit`` and ``confounding`` each take a ``solution`` and
  return one without some kind of false edge.
- ``models`` lists the models that ``W`` stands for, and ``checks`` tests their assumptions.
- ``verdicts`` weighs the ``evidence`` for each arrow, and ``links`` and ``curves`` add what is no
  arrow. The verdicts of experiments pass through ``verdicts`` too, even for a screen of counts.
- ``effects`` follows an equation to the total effects of its variable.
- ``paper`` is the solver that does all this as published.

A *variable* is a position among the members, and the target is variable 0. Arrays hold one variable
to a row, so ``W @ values`` are the noises. Where ``size`` is a float, it is the effective sample
size: the independent rows that the data is worth.
"""
