"""Building and cutting the boundary's graph, beside PyMaxflow and SciPy."""

from functools import partial

import numpy as np

from dti_uncertainty.core.boundary.optimal_surface import optimal_surface
from support.cuts import by_pymaxflow, by_scipy, noisy_tube, total

from .timing import best_time

for shape in ((100, 25, 40), (400, 50, 50)):
    for noise in (0.5, 2.0):
        costs = noisy_tube(np.random.default_rng(0), shape, noise)
        assert total(costs, optimal_surface(costs, 3, 2)) == by_pymaxflow(costs, 3, 2)
        ours, first = (best_time(partial(cut, costs, 3, 2)) for cut in (optimal_surface, by_pymaxflow))
        second = best_time(partial(by_scipy, costs, 3, 2), 1)
        times = f"{ours * 1e3:.1f} ms, PyMaxflow {first * 1e3:.0f} ms, SciPy {second * 1e3:.0f} ms"
        print(f"{costs.size:,} nodes, noise {noise}: {times}, {min(first, second) / ours:.1f} times")
