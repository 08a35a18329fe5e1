"""The offline page that answers an operator's questions about a day, or a run of days."""
