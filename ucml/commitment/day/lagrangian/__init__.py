"""A day by Lagrangian relaxation: price the rows that couple the units, and solve each alone."""
