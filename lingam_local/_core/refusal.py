"""How the core, which knows no labels, turns a problem down."""


class Refusal(ValueError):
    """A problem that cannot be solved. ``args`` is a message and the columns for its ``{}``."""
