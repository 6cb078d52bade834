"""What an ARMA model's own response to noise implies for its series."""

import numpy as np

from dgsite.hazard_models.weather.arma import _response, memory_h


def autocovariance(model, lags):
    """The covariance of y with itself 0 to `lags` hours later."""
    memory = memory_h(model)
    response = _response(model, memory + lags)
    return np.correlate(response, response[:memory], "valid")
