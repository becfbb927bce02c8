"""Kernel ridge sweeps as the peers would do them. Each gives the MSE by lags, sigma and ridge."""

import itertools

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.linalg.lapack import dpotrf, dtrtrs
from sklearn.kernel_ridge import KernelRidge

Array = NDArray[np.float64]
SIGMAS = np.geomspace(1, 16, 5)
RIDGES = np.geomspace(0.001, 10, 5)
WINDOWS = 3


def scaled(values: Array, horizon: int) -> tuple[Array, float, list[int]]:
    origins = [len(values) - back * horizon for back in range(WINDOWS, 0, -1)]
    first = values[: origins[0]]
    return (values - first.mean()) / first.std(), first.std(), origins


def with_sklearn(values: Array, all_lags: list[int], horizon: int) -> Array:
    """Refitted at each origin, and run a step at a time."""
    y, unit, origins = scaled(values, horizon)
    scores = []
    for lags, sigma, ridge in itertools.product(all_lags, SIGMAS, RIDGES):
        errors = []
        for origin in origins:
            model = KernelRidge(alpha=ridge, kernel="rbf", gamma=0.5 / sigma**2)
            model.fit(sliding_window_view(y[: origin - 1], lags), y[lags:origin])
            path = list(y[origin - lags : origin])
            for _ in range(horizon):
                path.append(model.predict(np.array([path[-lags:]]))[0])
            errors.append(path[lags:] - y[origin : origin + horizon])
        scores.append(np.mean(np.square(errors)) * unit**2)
    return np.array(scores)


def with_numpy(values: Array, all_lags: list[int], horizon: int) -> Array:
    """Shares all it can: distances, Gram matrices, one factor for all origins, and batched runs."""
    y, unit, origins = scaled(values, horizon)
    rates = -0.5 / SIGMAS**2
    actual = np.array([y[origin : origin + horizon] for origin in origins])
    scores = []
    for lags in all_lags:
        inputs = np.ascontiguousarray(sliding_window_view(y[: origins[-1] - 1], lags))
        size = len(inputs)
        norms = np.einsum("ij,ij->i", inputs, inputs)
        distances = np.asfortranarray(norms[:, None] + norms - 2 * inputs @ inputs.T)
        gram = np.empty_like(distances)
        factor = np.empty_like(distances)
        diagonal = factor.reshape(-1, order="F")[:: size + 1]
        # With the rest of its right-hand side zero, a leading block is solved within the whole.
        known = np.asfortranarray(np.arange(size)[:, None] < np.subtract(origins, lags))
        alpha = np.empty((len(SIGMAS), len(RIDGES), WINDOWS, size))
        for rate, alphas in zip(rates, alpha, strict=True):
            np.exp(np.multiply(distances, rate, out=gram), out=gram)
            for ridge, out in zip(RIDGES, alphas, strict=True):
                factor[:] = gram
                diagonal += ridge
                dpotrf(factor, lower=1, overwrite_a=1, clean=0)
                halfway = dtrtrs(factor, y[lags : origins[-1], None], lower=1)[0]
                out[:] = dtrtrs(factor, halfway * known, lower=1, trans=1, overwrite_b=1)[0].T

        paths = np.empty((*alpha.shape[:3], lags + horizon))
        paths[..., :lags] = [y[origin - lags : origin] for origin in origins]
        paths = paths.reshape(-1, lags + horizon)
        alpha = alpha.reshape(-1, size)
        rate = np.repeat(rates, len(RIDGES) * WINDOWS)[:, None]
        # One product then gives the whole exponent.
        centres = np.vstack([-2 * inputs.T, np.ones(size), norms])
        points = np.empty((len(paths), lags + 2))
        for step in range(horizon):
            x = paths[:, step : step + lags]
            points[:, :lags], points[:, lags], points[:, -1] = x, np.einsum("ij,ij->i", x, x), 1
            similarities = (points * rate) @ centres
            np.exp(similarities, out=similarities)
            paths[:, lags + step] = np.einsum("ij,ij->i", similarities, alpha)
        errors = paths[:, lags:].reshape(-1, WINDOWS, horizon) - actual
        scores.extend(np.mean(errors**2, axis=(1, 2)) * unit**2)
    return np.array(scores)
