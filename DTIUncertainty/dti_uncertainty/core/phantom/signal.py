"""The signal of hindered compartments, relative to that of white matter at b = 0, and its noise."""

import numpy as np

from ...model.scans.phantom import WHITE_MATTER, Acquisition, Tissue


def brightness(tissue: Tissue, acquisition: Acquisition) -> float:
    """At b = 0."""
    return float(np.exp(acquisition.echo_time_ms * (1 / WHITE_MATTER.t2_ms - 1 / tissue.t2_ms)))


def compartment(tissue: Tissue, shares: np.ndarray, axes: np.ndarray, acquisition: Acquisition) -> np.ndarray:
    """(n, volumes) signal of a tissue that fills these (n,) shares, with (n, 3) unit main directions."""
    b_values = np.asarray(acquisition.b_values, np.float32) / 1000
    signal = axes.astype(np.float32) @ np.asarray(acquisition.directions, np.float32).T
    signal *= signal
    signal *= -b_values * np.float32(tissue.along - tissue.across)
    signal -= b_values * np.float32(tissue.across)
    np.exp(signal, out=signal)
    signal *= (shares * brightness(tissue, acquisition)).astype(np.float32)[:, None]
    return np.asarray(signal)


def add_rician_noise(signal: np.ndarray, sigma: float, random: np.random.Generator) -> None:
    """In place, on (n, volumes): the magnitude after Gaussian noise in the real and imaginary parts."""
    for block in np.array_split(signal, signal.size // 100_000 + 1):
        # The complex noise in polar form takes half the time of two Gaussian draws.
        size, phase = random.random((2, *block.shape), np.float32)
        size = np.float32(sigma) * np.sqrt(-2 * np.log(1 - size))
        phase *= np.float32(2 * np.pi)
        block[:] = np.sqrt((block + size * np.cos(phase)) ** 2 + (size * np.sin(phase)) ** 2)
