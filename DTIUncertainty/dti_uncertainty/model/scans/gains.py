"""What the brightness of whole volumes tells on reading: trace images, and runs joined at different gains."""

from collections.abc import Sequence

import numpy as np

from ..errors import Notice

LEAST_GAIN = 0.08
"""Volumes whose log brightness differs by less are taken to share one gain."""

_AGREEING = 0.12  # in log brightness: the weighted volumes of a run follow its baseline this closely
_SAMPLED = 20_000


def trace_volumes(
    signal: np.ndarray, b_values: np.ndarray, directed: np.ndarray, high_b: np.ndarray
) -> np.ndarray:
    """Flag the volumes with no direction that resemble the weighted volumes rather than a baseline.

    Brightness decides, unless the contrast or the volumes that follow show that only the gain differs.
    """
    weighted = directed & high_b
    suspects = ~directed & (high_b | ((~weighted).sum() > 1))
    if not suspects.any() or not weighted.any():
        return np.zeros_like(directed)
    sample = _sample(signal)
    brightness = sample.mean(axis=0)
    lowest_shell = weighted & (b_values < 1.2 * b_values[weighted].min())
    brightest = int(np.argmax(brightness * ~weighted))
    dark, bright = np.median(brightness[lowest_shell]), brightness[brightest]
    if bright < 1.15 * dark:
        return np.asarray(suspects & high_b)
    trace = np.asarray(suspects & (brightness < np.sqrt(dark * bright)))
    head = _head(sample, brightest)
    baseline, mean_weighted = head[:, brightest], head[:, lowest_shell].mean(axis=1)
    contrast = _ratio(baseline, mean_weighted)[1]

    def over_its_run(volume: int) -> float:
        later = np.flatnonzero(weighted & (np.arange(len(weighted)) > volume))
        run = later[later - later[:1] == np.arange(len(later))]
        run = run[lowest_shell[run]]
        return _ratio(head[:, volume], np.median(head[:, run], axis=1))[0] if len(run) else np.nan

    for volume in np.flatnonzero(suspects).tolist():
        off_baseline, off_weighted = (
            _ratio(head[:, volume], other)[1] for other in (baseline, mean_weighted)
        )
        if off_weighted < 0.3 * contrast and contrast > 0.01:
            trace[volume] = True
        elif off_baseline < 0.5 * off_weighted or (
            abs(over_its_run(int(volume)) - over_its_run(brightest)) < _AGREEING
        ):
            trace[volume] = False
    return trace


def matched_gains(
    signal: np.ndarray, b_values: np.ndarray, is_baseline: np.ndarray
) -> tuple[np.ndarray, tuple[Notice, ...]]:
    """The signal with every run at the first run's gain, and a notice if any was scaled.

    A run starts at a baseline of another brightness. If its weighted volumes do not follow that baseline,
    the gain is unknown: nothing is scaled then, and the scan's check names the volumes.
    """
    baselines = np.flatnonzero(is_baseline)
    if len(baselines) < 2:
        return signal, ()
    head = _head(_sample(signal), baselines[0])
    starts, gains = [0], [0.0]
    for volume in baselines[1:]:
        gain = _ratio(head[:, volume], head[:, baselines[0]])[0]
        if abs(gain - gains[-1]) > LEAST_GAIN:
            starts.append(int(volume))
            gains.append(gain)
    runs = np.split(np.arange(len(b_values)), starts[1:])
    if len(runs) == 1 or any(is_baseline[run].all() for run in runs):
        return signal, ()
    factors = np.repeat(np.exp(np.negative(gains)), [len(run) for run in runs])
    head = head * factors
    for run in runs[1:]:
        b_value = b_values[run][~is_baseline[run]].min()
        shell = np.flatnonzero(np.abs(b_values - b_value) < 0.05 * b_value)
        own, earlier = np.intersect1d(shell, run), shell[shell < run[0]]
        if len(earlier) and abs(_ratio(*(head[:, v].mean(axis=1) for v in (own, earlier)))[0]) > min(
            _AGREEING, abs(np.log(factors[run[0]])) / 2 or _AGREEING
        ):
            return signal, ()
    scaled = [run for run in runs if abs(np.log(factors[run[0]])) > 0]
    changes = "; ".join(f"{number_ranges(run.tolist())} by {factors[run[0]]:.3g}" for run in scaled)
    message = (
        "The scan seems joined from runs with different gains. To match their baselines to the first, these "
        f"volumes (counted from 0) were multiplied: {changes}."
    )
    return signal * factors.astype(np.float32), (Notice("gain-matched", message),)


def number_ranges(numbers: Sequence[int]) -> str:
    """Return rising numbers as text, with runs shortened to their ends.

    >>> number_ranges([1, 2, 3, 4, 7, 9, 10])
    '1 to 4, 7, 9, 10'
    """
    runs = np.split(np.array(numbers), np.flatnonzero(np.diff(numbers) != 1) + 1)
    return ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs)


def _sample(signal: np.ndarray) -> np.ndarray:
    """(n, volumes) values of evenly spread voxels, with negative values and non-numbers as 0."""
    stride = max(1, round((np.prod(signal.shape[:3]) / _SAMPLED) ** (1 / 3)))
    values = signal[::stride, ::stride, ::stride].reshape(-1, signal.shape[3]).astype(np.float64)
    return np.asarray(np.maximum(np.nan_to_num(values, posinf=0, neginf=0), 0))


def _head(sample: np.ndarray, baseline: int) -> np.ndarray:
    """The sample's rows that are bright in the weighted volumes as well as in this baseline."""
    image = np.sqrt(sample[:, baseline]) * np.sqrt(np.median(sample, axis=1))
    return np.asarray(sample[image >= 0.999 * image.mean()])


def _ratio(one: np.ndarray, other: np.ndarray) -> tuple[float, float]:
    """The median of two images' log ratio, and the width of its middle 80%; NaN if they share no signal."""
    if not (both := (one > 0) & (other > 0)).any():
        return np.nan, np.nan
    low, middle, high = np.quantile(np.log(one[both]) - np.log(other[both]), [0.1, 0.5, 0.9])
    return float(middle), float(high - low)
