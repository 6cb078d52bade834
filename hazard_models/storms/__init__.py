"""Fragility, events, hurricane tracks and damage scenarios."""
