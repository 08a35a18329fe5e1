"""The days of pglib-uc, in that library's own JSON format."""
