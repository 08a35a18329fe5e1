"""The region, and the methods that prove limits slack over it."""
