"""Sequential Monte Carlo on a feeder.

`layout` and `build` turn a case into the arrays of `tables`. The kernels in `years` draw each
year's faults, `network` follows those that overlap, and `island` runs what is cut off.
`run` deals years out to threads until `stopping` is content, and `summary` gives the indices.
"""
