"""Export a fitted model to other libraries, or draw it.

The input is always a ``view.GraphView``. ``general_graph``, ``digraph`` and ``dot`` convert it for
causal-learn, NetworkX and Graphviz. ``plot`` draws it, with the help of the other modules.
"""
