"""The verbs of the Python API: each reads its inputs, runs a study and returns a result."""
