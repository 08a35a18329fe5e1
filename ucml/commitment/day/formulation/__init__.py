"""The day as a MILP. docs/formulation.md states it, and numbers the equations cited here."""
