"""The parts of a day's solver. `lagrangian/search.py` shows how they work together."""
