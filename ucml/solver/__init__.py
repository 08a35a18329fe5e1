"""Linear and mixed-integer programming, with no knowledge of grids."""
