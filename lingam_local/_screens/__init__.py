"""What the experiments of a table say, from the mean of each condition alone.

Let ``D[k, j]`` be the *shift* of column ``j`` under condition ``k``. In the model ``X = B X + E``,
every condition that leaves the equation of ``j`` alone obeys::

    D[k, j] = sum over a of B[j, a] D[k, a]

So each equation is a small regression across conditions, which loops, hidden causes and errors of
measurement do not bias (Hyttinen, Eberhardt and Hoyer, JMLR 2012). Two claims are made, and the
first never depends on the second. Its baseline can depend on the result of the rows.

*What moved* becomes a ``Screen``.

1. ``means`` sums the rows of each label.
2. ``shifts`` compares them with a baseline, under one false discovery rate.
3. ``pools`` joins the conditions that have the same target into *experiments*.
4. ``background`` finds what many experiments have in common.

*Through what* becomes a ``Network``. ``equation`` explains one column's shifts with the fewest
``terms``, starting from any that the rows propose, and ``verdicts`` judges its arrows. ``routes``
says how each shift came about, and ``results`` writes it all down.

Arrays are indexed ``[condition, column]``, and are in the table's units. For counts, those are
natural logarithms of the rates.
"""
