"""Draw or read samples, solve them, and store the results."""
