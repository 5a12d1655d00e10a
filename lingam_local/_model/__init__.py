"""What a fit is asked and what it answers, and all that can be done with answers without any rows.

The model is ``X = B X + E``, with independent noises ``E``. Every matrix is indexed
``[effect, cause]``, and a *column* is a position in the user's table.
"""
