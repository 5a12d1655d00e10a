"""Which columns to fit together with a target."""
