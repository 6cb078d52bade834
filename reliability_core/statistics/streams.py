"""Random numbers for kernels: SplitMix64, whose n-th number needs none of those before it.

A stream is opened from (key, year, number), so neither threads nor other streams change it.
Add `STRIDE` to its state to move on.
"""

import numpy as np

from .._numba.kernels import kernel

STRIDE = np.uint64(0x9E3779B97F4A7C15)


def stream_key(seed: int) -> int:
    """A key whose streams are unrelated to those of neighbouring seeds."""
    return int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0] >> 1)


@kernel(inline=True)
def _mixed(state: np.uint64) -> np.uint64:
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@kernel(inline=True)
def opened(key: int, year: int, stream: int) -> np.uint64:
    """The state at which a stream starts."""
    return _mixed(_mixed(np.uint64(key) + np.uint64(year) * STRIDE) + np.uint64(stream) * STRIDE)


@kernel(inline=True)
def uniform(state: np.uint64) -> float:
    """Strictly between 0 and 1."""
    return (float(np.int64(_mixed(state) >> np.uint64(12))) + 0.5) * 2.0**-52
