"""The function that the ``lingam-local`` script calls, found as the installer finds it."""

from importlib.metadata import distribution

main = distribution("lingam-local").entry_points["lingam-local"].load()
