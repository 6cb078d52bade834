"""Typed results: how each is told, shown, stored and read back."""
