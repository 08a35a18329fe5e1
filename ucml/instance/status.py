"""The status of a unit, as results and arguments encode it."""

OFF, ON, FREE = 0, 1, -1
