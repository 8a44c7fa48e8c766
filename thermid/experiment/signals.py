"""What can be read off a record without a model: its noise, its spikes and its outline."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from thermid.experiment.quantities import Array

_MOST_SAMPLES = 100_000  # enough to know a standard deviation to a fraction of a per cent
_EVEN = 1.2  # the longest interval over the shortest, in a clock that only jitters
_HALF_WIDTHS = (3, 6, 12)  # readings on each side; the widest leaves a tenth of the noise's variance
_ONLY_NOISE = (1.1, 6.0)  # standard deviations: the rms and the greatest that smoothing may take away


def clipped_rms(values: Array) -> float:
    """The root mean square of the bulk, leaving out what lies beyond four times it."""
    squares = np.sort(values * values)
    means = np.cumsum(squares) / np.arange(1, len(squares) + 1)
    # Growing from the smaller half upwards keeps a heavy tail from setting the scale. Quantised
    # readings have many exact zeros, and the search starts past them.
    start = (len(squares) + int(np.searchsorted(squares, 1e-12 * squares[-1], "right"))) // 2
    beyond = np.flatnonzero(squares[start + 1 :] > 16 * means[start:-1])
    return float(np.sqrt(means[start + beyond[0] if len(beyond) else -1]))


def white_noise(time: Array, values: Array) -> float:
    """The standard deviation of fast noise, from each reading's distance to the cubic through its neighbours."""
    valid = ~np.isnan(values)
    if not valid.all():
        time, values = time[valid], values[valid]
    if len(values) < 8:
        return 0.0
    stride = 1 + len(values) // _MOST_SAMPLES
    shifted = [slice(i, len(values) - 4 + i, stride) for i in range(5)]
    gaps = np.diff(time)
    if gaps.max() < 1.01 * gaps.min():
        weights = np.array([[1.0], [-4.0], [6.0], [-4.0], [1.0]])
    else:
        times = np.stack([time[rows] for rows in shifted])
        weights = 1 / (times[:, None] - times + np.eye(5)[:, :, None]).prod(axis=1)
    difference = (weights * np.stack([values[rows] for rows in shifted])).sum(axis=0)
    return clipped_rms(difference / np.sqrt((weights * weights).sum(axis=0)))


def denoised(time: Array, values: Array, noise: float) -> Array:
    """The signal under the widest local cubic that takes away nothing but its noise. The first reading is kept.

    Readings at uneven times are returned as they are.
    """
    gaps, best = np.diff(time), values
    if not noise or gaps.max() > _EVEN * gaps.min():
        return values
    for half in _HALF_WIDTHS:
        if len(values) < 8 * half:
            break
        powers = np.vander(np.linspace(-1, 1, 2 * half + 1), 4)
        fit = powers @ np.linalg.pinv(powers)  # from a window's readings to its cubic's values
        ends = fit[:half] @ values[: len(fit)], fit[half + 1 :] @ values[-len(fit) :]
        smooth = np.concatenate([ends[0], np.convolve(values, fit[half], "valid"), ends[1]])
        removed = np.abs(values - smooth)
        if np.sqrt(np.mean(removed**2)) > _ONLY_NOISE[0] * noise or removed.max() > _ONLY_NOISE[1] * noise:
            break
        best = np.append(values[0], smooth[1:])
    return best


def running_median(values: Array, width: int = 7) -> Array:
    """The median of `width` neighbours, which ignores spikes up to half as long. Ends are mirrored."""
    half = min(width, len(values)) // 2
    padded = np.concatenate([values[half:0:-1], values, values[-2 : -half - 2 : -1]])
    return np.sort(sliding_window_view(padded, 2 * half + 1), axis=1)[:, half]


def extremes(values: Array, noise: float) -> tuple[float, float]:
    """The least and greatest of a signal, without what noise and spikes add."""
    values = values[~np.isnan(values)]
    if len(values) < 20:
        return float(values.min()), float(values.max())
    width = max(1, min(len(values) // 50, int((300 * noise / (np.ptp(values) or 1.0)) ** 2)), len(values) // 2000)
    blocks = values[: len(values) // width * width].reshape(-1, width)
    smooth = running_median(np.sort(blocks, axis=1)[:, width // 2], 5)
    # Where the true readings are within reach of the smoothed ones, they are the better answer.
    reach = 0.02 * np.ptp(smooth) if 100 * noise < np.ptp(smooth) else 0.0
    low, high = smooth.min(), smooth.max()
    return float(values[values >= low - reach].min()), float(values[values <= high + reach].max())


def outline(time: Array, values: Array, tolerance: float, most: int = 200) -> list[int]:
    """Indices of a polyline within `tolerance` of the signal (Douglas and Peucker), breadth first."""
    kept, pending = [0, len(time) - 1], [(0, len(time) - 1)]
    while pending and len(kept) < most:
        first, last = pending.pop(0)
        if last - first < 2 or time[last] == time[first]:
            continue
        slope = (values[last] - values[first]) / (time[last] - time[first])
        distance = np.abs(values[first:last] - values[first] - slope * (time[first:last] - time[first]))
        if distance.max() > tolerance:
            corner = first + int(distance.argmax())
            kept.append(corner)
            pending += [(first, corner), (corner, last)]
    return sorted(kept)
