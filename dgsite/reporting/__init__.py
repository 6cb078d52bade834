"""The HTML report of a saved result."""
