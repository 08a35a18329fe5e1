"""Write a reduced problem as a file, for the user's own solver."""
