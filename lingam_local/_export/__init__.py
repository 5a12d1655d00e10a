"""Export a fitted model to other libraries, or draw it.

``general_graph``, ``digraph`` and ``dot`` convert a ``view.GraphView`` for causal-learn, NetworkX
and Graphviz. ``plot`` draws one, and ``panels`` draws the data behind its links. The other modules
help those two.
"""
