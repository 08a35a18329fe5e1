"""PSS/E, CGMES and UCTE files, which powerio and pypowsybl read."""
