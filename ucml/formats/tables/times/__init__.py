"""Time in the labels of a table of loads: the order of its rows, and the step between them."""
