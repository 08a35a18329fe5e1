"""Unit commitment over coupled periods: read a day, screen it, solve it, validate it."""
