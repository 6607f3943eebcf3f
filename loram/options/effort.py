"""What each ``effort`` may spend. All of it is counted in work, so results repeat."""

from dataclasses import dataclass, replace

# Above this many edges on cycles, the passes over them shrink with the square root of their number.
FULL_EFFORT_EDGES = 20_000
_MOST_SWEEPS = 8  # small graphs get up to this many times the sweeps, as theirs are cheap
_LEAST_SWEEPS = 0.14  # and huge ones this share, or their orders would be far from settled


@dataclass(frozen=True)
class Effort:
    iterations: int  # of LoRAM, for each λ
    insertion: int  # edge visits an edge, for each greedy insertion
    first_sweeps: int  # of annealing, before the bound
    sweeps: int  # of annealing, where the bound leaves a gap
    packing: int  # edge visits an edge, for the greedy packing of cycles
    ascent: int  # edge visits an edge, for improving that packing
    simplex: int  # simplex iterations × rows, an edge
    tableau: int  # entries that the simplex method may touch for a small graph

    def on_cycles(self, nodes: int, edges: int) -> "Effort":
        """The continuous and greedy stages' share, with so many nodes and edges on cycles."""
        share = _share(edges)
        return replace(
            self,
            iterations=max(20, int(self.iterations * _share((edges + 4 * nodes) // 8))),
            insertion=max(20, int(self.insertion * share**2)),
        )

    def from_a_start(self) -> "Effort":
        """The share of a search that starts from an earlier result."""
        return replace(
            self,
            first_sweeps=self.first_sweeps // 4,
            sweeps=self.sweeps // 10,
            packing=self.packing // 4,
            ascent=self.ascent // 3,
            simplex=self.simplex // 8,
        )

    @property
    def leaning(self) -> int:
        """Sweeps in each of the searches that lean towards an earlier result."""
        return max(10, self.sweeps // 8)

    def on_core(self, edges: int) -> "Effort":
        """The refinement's share, when so many edges are left after the reductions."""
        share = _share(edges)
        sweeps = max(_LEAST_SWEEPS, share, FULL_EFFORT_EDGES / 4 / edges)
        return replace(
            self,
            first_sweeps=max(10, int(self.first_sweeps * share)),
            sweeps=int(self.sweeps * min(_MOST_SWEEPS, sweeps)),
            packing=max(60, int(self.packing * share)),
            ascent=int(self.ascent * share**1.25),
            simplex=int(self.simplex * share**2),
        )


def _share(edges: int) -> float:
    return min(1.0, (FULL_EFFORT_EDGES / max(edges, 1)) ** 0.5)


EFFORTS = {
    "fast": Effort(40, 1000, 100, 0, 500, 0, 0, 4_000_000),
    "normal": Effort(80, 2000, 200, 4000, 1000, 10_000, 50_000, 40_000_000),
    "thorough": Effort(200, 20_000, 500, 40_000, 5000, 100_000, 1_000_000, 400_000_000),
}
