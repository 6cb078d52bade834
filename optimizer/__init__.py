"""The search for plans: objectives, chromosomes, operators, bounds and sweeps."""
