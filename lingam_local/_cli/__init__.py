"""The ``lingam-local`` command.

``main`` parses the ``flags`` and checks the ``outputs``. ``inputs`` then reads the table and takes
any ``logarithm``, or ``demo`` simulates one. ``analysis`` fits it and delivers the results.
"""
