"""Plans as OpenDSS scripts and pandapower networks."""
