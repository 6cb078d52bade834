"""Load and weather as weighted states, and their reduction."""
