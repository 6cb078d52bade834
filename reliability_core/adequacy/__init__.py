"""Whether supply covers demand: LOLE and its kin, capacity credit and wind replacement."""
