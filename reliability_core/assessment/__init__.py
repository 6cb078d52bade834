"""What is reported of one plan on a model."""
