"""When the forecast is wrong: a plan dispatched period by period, on actuals or on many draws."""
