"""Reading bytes as a file, for the tests of the formats."""

from loram_storage.files.read.detect import read_file
from loram_storage.files.read_options import ReadOptions
from loram_storage.io.location import Location


class Reader:
    def __init__(self, folder):
        self.folder, self.remarks = folder, []

    def saved(self, content, name="graph"):
        path = self.folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return Location.of(path)

    def all(self, content, name="graph", **options):
        self.remarks.clear()
        return read_file(self.saved(content, name), ReadOptions(**options), self.remarks.append)

    def __call__(self, content, name="graph", **options):
        return edges_of(self.all(content, name, **options)[""].graph)


def edges_of(graph):
    matrix = graph.adjacency.tocoo()
    names = [str(name) for name in graph.labels or range(matrix.shape[0])]
    return {(names[u], names[v]): w for u, v, w in zip(*matrix.coords, matrix.data, strict=True)}
