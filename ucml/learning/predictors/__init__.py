"""The cost regressor and the status classifier, and their features."""
