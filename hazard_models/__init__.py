"""Fragility curves, storm and flood damage, and the weather that drives generation."""
