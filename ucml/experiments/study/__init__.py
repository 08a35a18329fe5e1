"""The paper's study: its measurements, its tables, and the page that shows them."""
