"""Random streams, outage distributions, tails and stopping rules."""
