"""The warnings about many graphs, given once for each kind."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable

# What differs between two warnings of one kind: examples, lists, names and numbers.
_PARTICULARS = re.compile(r"such as.*|\[.*\]|'.*'|[\d,]+", re.DOTALL)


class SharedWarnings:
    """The warnings about many graphs, to be given once for each kind."""

    def __init__(self) -> None:
        self._graphs = 0
        self._counts = Counter[str]()  # by kind, the graphs that have it
        self._examples: dict[str, str] = {}  # by kind, the first

    def add(self, name: Hashable, warnings: Iterable[str]) -> None:
        """Count one more graph, with its warnings."""
        self._graphs += 1
        if not warnings:
            return
        by_kind = {_PARTICULARS.sub("", warning): warning for warning in warnings}
        for kind, warning in by_kind.items():
            self._counts[kind] += 1
            self._examples.setdefault(kind, f"graph {name!r}: {warning}")

    def summaries(self) -> list[str]:
        return [
            f"{self._counts[kind]:,} of {self._graphs:,} graphs, such as {example}"
            for kind, example in self._examples.items()
        ]
