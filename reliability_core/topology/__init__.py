"""Segments, isolation and restoration: what a failure cuts off.

`parts` cuts a `tree` of buses or of `segments`, and closes `ties`. `cuts` does so for many
scenarios, on which `storm_islands` and, with the waits of `switching`, `restoration` are built.
`isolation` says where storm damage is cut out, and `reconnection` when each part is back.
"""
