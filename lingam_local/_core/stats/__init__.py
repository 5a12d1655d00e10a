"""Statistics and graph routines that know nothing of the method."""
