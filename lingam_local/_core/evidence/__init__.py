"""How far a result can be trusted: checks of the assumptions, and verdicts."""
