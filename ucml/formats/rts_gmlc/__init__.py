"""Systems laid out like RTS-GMLC: a folder of source tables, and the series that they point to."""
