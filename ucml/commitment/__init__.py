"""Build, solve and verify a single-period unit commitment."""
