"""A circuit solved phase by phase, in OpenDSS."""
