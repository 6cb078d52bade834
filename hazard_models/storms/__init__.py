"""Fragility, events and damage scenarios."""
