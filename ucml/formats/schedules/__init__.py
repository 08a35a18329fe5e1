"""The schedules that a user's own solver made for past days."""
