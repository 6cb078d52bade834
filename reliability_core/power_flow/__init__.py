"""Balanced AC power flow, and the flows that ratings allow."""
