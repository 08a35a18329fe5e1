"""A module per command. Each has a ``main`` that takes its settings and returns the exit status."""
