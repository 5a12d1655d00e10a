"""Tables and prior knowledge, read from the files that scientists have."""
