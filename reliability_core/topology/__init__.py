"""Segments, isolation and restoration: what a failure cuts off."""
