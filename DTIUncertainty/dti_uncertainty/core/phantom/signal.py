"""The signal of hindered compartments, relative to that of white matter at b = 0, and its noise."""

from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre

from ...model.scans.phantom import WHITE_MATTER, Acquisition, Tissue

_COSINES, _ORDER = 512, 24
_ISOTROPIC_DIFFUSIVITY = 1.0


def brightness(tissue: Tissue, acquisition: Acquisition) -> float:
    """At b = 0."""
    return float(np.exp(acquisition.echo_time_ms * (1 / WHITE_MATTER.t2_ms - 1 / tissue.t2_ms)))


def compartment(tissue: Tissue, shares: np.ndarray, axes: np.ndarray, acquisition: Acquisition) -> np.ndarray:
    """(n, volumes) signal of a tissue that fills these (n,) shares, with (n, 3) unit main directions."""
    b_values = np.asarray(acquisition.b_values, np.float32) / 1000
    signal = axes.astype(np.float32) @ np.asarray(acquisition.directions, np.float32).T
    if tissue.sticks or tissue.isotropic or tissue.dispersion_degrees:
        columns = (np.abs(signal) * np.float32(_COSINES - 1) + np.float32(0.5)).astype(np.int32)
        columns += np.arange(len(b_values), dtype=np.int32) * _COSINES
        signal = _response(tissue, tuple(b_values.tolist())).take(columns, mode="clip")
    else:
        signal *= signal
        signal *= -b_values * np.float32(tissue.along - tissue.across)
        signal -= b_values * np.float32(tissue.across)
        np.exp(signal, out=signal)
    signal *= (shares * brightness(tissue, acquisition)).astype(np.float32)[:, None]
    return np.asarray(signal)


@lru_cache(maxsize=16)
def _response(tissue: Tissue, b_values: tuple[float, ...]) -> np.ndarray:
    """The signal for each b-value in ms/µm², and each cosine between gradient and main direction, 0 to 1."""
    (cosines, weights), b = legendre.leggauss(96), np.array(b_values)[:, None]
    hindered = np.exp(-b * (tissue.across + (tissue.along - tissue.across) * cosines**2))
    aligned = (1 - tissue.sticks - tissue.isotropic) * hindered
    aligned += tissue.sticks * np.exp(-b * tissue.along * cosines**2)
    aligned += tissue.isotropic * np.exp(-b * _ISOTROPIC_DIFFUSIVITY)
    # A convolution on the sphere multiplies the Legendre coefficients.
    polynomials = legendre.legvander(cosines, _ORDER)
    coefficients = (aligned * weights) @ polynomials * (np.arange(_ORDER + 1) + 0.5)
    if tissue.dispersion_degrees:
        spread = weights * np.exp((cosines**2 - cosines[0] ** 2) / np.radians(tissue.dispersion_degrees) ** 2)
        coefficients *= spread @ polynomials / spread.sum()
    return np.asarray(coefficients @ legendre.legvander(np.linspace(0, 1, _COSINES), _ORDER).T, np.float32)


def add_rician_noise(signal: np.ndarray, sigma: float, random: np.random.Generator) -> None:
    """In place, on (n, volumes): the magnitude after Gaussian noise in the real and imaginary parts."""
    for block in np.array_split(signal, signal.size // 100_000 + 1):
        # The complex noise in polar form takes half the time of two Gaussian draws.
        size, phase = random.random((2, *block.shape), np.float32)
        size = np.float32(sigma) * np.sqrt(-2 * np.log(1 - size))
        phase *= np.float32(2 * np.pi)
        block[:] = np.sqrt((block + size * np.cos(phase)) ** 2 + (size * np.sin(phase)) ** 2)
