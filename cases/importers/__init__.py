"""Other programs' networks as cases. Each reader yields a Feeder, and `assemble` completes it."""
