"""pandapower networks and their JSON files, read as data."""
