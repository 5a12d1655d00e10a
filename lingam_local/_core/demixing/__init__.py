"""From a sample to a sparse demixing matrix ``W``, whose rows turn the variables into noises.

Up to the scale and the order of its rows, ``W = I - B``. Start reading at ``strategies``.

- ``ica``, ``ordering`` and ``peeling`` find a starting point.
- ``sparse_fit`` maximises the ``likelihood`` from there, while ``support`` chooses the zeros.
  With experiments, the likelihood is the ``interventional`` one.
- ``children``, ``near_identities``, ``misfit``, ``feedback`` and ``confounding`` each take a fit
  and return one without some kind of false edge.
- ``direction`` measures the evidence for one arrow against its reverse.
"""
