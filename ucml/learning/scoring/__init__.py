"""Score and calibrate any function that predicts cuts."""
