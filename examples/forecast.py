"""Does a persistent predictor forecast better, out of sample, than the mean so far?

The two models are nested, so the MSE-F statistic has no standard distribution. The bootstrap
imposes the null: y is its mean plus noise and x is autoregressive, with their residuals resampled
in pairs to keep their correlation.

forecast.csv is simulated: y(t) = 0.5 + 0.1 x(t - 1) + u(t) and x(t) = 0.9 x(t - 1) + v(t), with
standard normal u and v whose correlation is -0.6.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]

# This runs once in each interpreter, not once for each replicate.
Y, X = np.loadtxt("forecast.csv", delimiter=",", skiprows=1, unpack=True)


def running_fits(y: Vector, x: Vector) -> tuple[Vector, Vector]:
    """The intercept and slope of y on x in the first 2, 3, ... observations."""
    count = np.arange(2, len(y) + 1)
    mean_y, mean_x, mean_xy, mean_xx = (v.cumsum()[1:] / count for v in (y, x, x * y, x * x))
    slope = (mean_xy - mean_x * mean_y) / (mean_xx - mean_x * mean_x)
    return mean_y - slope * mean_x, slope


def mse_f(y: Vector, x: Vector, first_window: int) -> float:
    """Compares one-step forecasts from expanding windows. Large values favour the predictor."""
    target, predictor = y[1:], x[:-1]
    intercept, slope = (v[first_window - 2 : -1] for v in running_fits(target, predictor))
    mean = target.cumsum()[first_window - 1 : -1] / np.arange(first_window, len(target))
    actual = target[first_window:]
    without = ((actual - mean) ** 2).sum()
    with_x = ((actual - intercept - slope * predictor[first_window:]) ** 2).sum()
    return float(len(actual) * (without - with_x) / with_x)


@cache
def observed(first_window: int) -> float:
    return mse_f(Y, X, first_window)


DRIFT, PERSISTENCE = (float(v[-1]) for v in running_fits(X[1:], X[:-1]))
SHOCKS = X[1:] - DRIFT - PERSISTENCE * X[:-1]


def simulate(rng: np.random.Generator, first_window: int) -> dict[str, object]:
    picks = rng.integers(len(SHOCKS), size=len(Y))
    x = [float(rng.choice(X))]
    for shock in SHOCKS[picks[1:]].tolist():
        x.append(DRIFT + PERSISTENCE * x[-1] + shock)
    statistic = mse_f(Y[1:][picks], np.array(x), first_window)
    return {"mse_f": statistic, "as_large": statistic >= observed(first_window)}
