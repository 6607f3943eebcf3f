"""Compile or load the kernels ahead of time."""

import functools

from loram._generators import generate
from loram._options import Options
from loram._projection import solve


@functools.cache
def warm_up(method: str = "loram") -> None:
    """Solve a small graph that needs every stage, so that no later graph's time includes them."""
    graph = generate(40, noise="gaussian", noise_scale=2, noise_density=0.2)
    solve(graph, Options(method="paper" if method == "paper" else "loram", lambdas=(1,)))
