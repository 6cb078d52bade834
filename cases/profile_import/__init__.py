"""Profiles from measured files: timestamped readings and weather years."""
