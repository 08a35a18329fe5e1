"""Changes to a day, by name. They are what the `with_` methods of `Day` do."""
