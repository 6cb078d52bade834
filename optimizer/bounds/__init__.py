"""The proof: a bound that no plan passes."""
