"""Read a pandapower network."""
