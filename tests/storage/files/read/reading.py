"""Reading bytes as a file, for the tests of the readers."""

import pytest

from loram import InputError
from loram.internal import ReadOptions
from loram_storage.files.read.detect import read_file
from loram_storage.files.write.rows import listed_rows
from loram_storage.io.location import Location


class Reader:
    """Call it for a file's edges. It keeps the warnings and the account of the last reading."""

    def __init__(self, folder):
        self.folder = folder
        self.warnings = []
        self.ignored = ""

    @property
    def said(self):
        return "\n".join(self.warnings)

    def saved(self, content, name="graph"):
        path = self.folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return Location.of(path)

    def all(self, content, name="graph", **changes):
        graphs = read_file(self.saved(content, name), ReadOptions(**changes))
        for parsed in graphs.values():
            if isinstance(parsed, InputError):
                raise InputError(f"{name}: {parsed}")
            self.warnings = list(parsed.warnings)
            self.ignored = "; ".join(parsed.ignored)
        return graphs

    def rows(self, content, **changes):
        *_, parsed = self.all(content, **changes).values()
        return parsed.rows._replace(table=listed_rows(parsed.rows))

    def as_advised(self, content, cause, options, name="graph"):
        """The edges under some options, which the refusal without them must name."""
        with pytest.raises(InputError) as refusal:
            self(content, name)
        assert cause in str(refusal.value)
        for key, value in options.items():
            flag = f"--{'no-' * (value is False)}{key.replace('_', '-')}"
            assert flag in str(refusal.value)
        return self(content, name, strict=True, **options)

    def __call__(self, content, name="graph", **changes):
        return edges_of(self.all(content, name, **changes)[""].graph)


def edges_of(graph):
    matrix = graph.adjacency.tocoo()
    names = [str(name) for name in graph.labels or range(matrix.shape[0])]
    return {(names[u], names[v]): w for u, v, w in zip(*matrix.coords, matrix.data, strict=True)}


def unweighted(text):
    """Edges of weight 1 from pairs of letters: "ab bc" is a → b and b → c."""
    return {tuple(pair): 1 for pair in text.split()}
