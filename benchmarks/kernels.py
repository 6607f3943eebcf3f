"""One λ of the compiled descent beside 500 iterations of the paper in plain SciPy."""

import loram
from benchmarks.common import figures, quickest, timed
from loram.continuous.preconditioned_descent import preconditioned_descent
from loram.continuous.problem import rescaled
from loram.continuous.trials import hard_threshold
from loram.core.clock import Clock
from loram.methods.instance import instance
from loram.options.effort import EFFORTS
from tests import plain

NODES, RANK, LAMBDA = 2000, 80, 2.0


def main() -> None:
    graph = loram.generate(NODES, density=1e-3)

    def compiled() -> object:
        whole = instance(graph, loram.Options())
        problem = rescaled(whole.g, whole.weight, whole.options, rank=RANK, gradient="spectral")
        iterations = EFFORTS["normal"].iterations
        (descent,) = preconditioned_descent(problem, [LAMBDA], iterations, Clock(), False)
        return whole.matrix(hard_threshold(problem, descent, whole.cutoff))

    ours, fast = quickest(compiled)
    theirs, slow = timed(plain.descend, graph.adjacency, LAMBDA, RANK, 500)
    theirs = abs(theirs) >= 0.05 * abs(graph.adjacency).max()
    shd, plain_shd = (loram.evaluate(found, graph.truth).shd for found in (ours, theirs))
    speed = f"{slow / fast:.0f} ({slow:.2f} s ÷ {fast:.3f} s)"
    print(
        figures(
            ("Speed-up over plain SciPy", speed),
            ("SHD before any finish", f"{shd} (plain: {plain_shd})"),
        )
    )


if __name__ == "__main__":
    main()
