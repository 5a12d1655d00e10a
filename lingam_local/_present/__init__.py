"""A fit as people and other libraries see it. Nothing here changes a result.

- Words: ``diagnostics``, ``experiments`` and ``account`` have the sentences, which ``summary`` lays
  out as text and ``page`` as the report.
- Graphs: a ``view`` goes to NetworkX, DOT or a ``general_graph``, or is drawn by ``plot``.
- Data: ``panels`` draws the ``points`` behind each link.
"""
