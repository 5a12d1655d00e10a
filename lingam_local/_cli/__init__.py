"""The ``lingam-local`` command."""
