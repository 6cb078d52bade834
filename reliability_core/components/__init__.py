"""Loads, units and batteries as arrays, and the rules that they follow."""
