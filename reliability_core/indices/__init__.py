"""The tables behind each family of indices, and the formulas that they give."""
