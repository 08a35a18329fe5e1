"""One period, which is small enough for a compiled branch and bound."""
