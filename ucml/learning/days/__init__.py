"""Learning on whole days: their history, prices, statuses and cost."""
