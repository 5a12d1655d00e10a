"""A result in words: its summary, its diagnostics and the reasons for its verdicts."""
