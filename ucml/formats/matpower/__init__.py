"""MATPOWER case files, and the pglib-opf cases by name."""
