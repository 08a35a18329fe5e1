"""The families of rows that the Lagrangian prices. docs/formulation.md numbers their equations."""
