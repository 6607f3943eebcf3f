"""What manifest.csv says of each graph, and the checksum that it uses."""

import csv
import hashlib
import io
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

import scipy.sparse as sp


@dataclass(frozen=True)
class Entry:
    file: str  # where it goes: corpus/graphs/, corpus/truth/ or hard/graphs/
    repository: str  # on GitHub
    path: str
    commit: str  # empty if unknown
    member: str  # where ``path`` is an archive, a pattern for the file in it
    conversion: str
    cost: str
    best_known: str
    basis: str
    makers: str
    sha256: str

    @property
    def url(self) -> str:
        place = f"{self.commit or 'HEAD'}/{quote(self.path)}"
        return f"https://github.com/{self.repository}/raw/{place}"


def read_manifest() -> list[Entry]:
    with Path(__file__).with_name("manifest.csv").open(newline="", encoding="utf-8") as file:
        return [Entry(**row) for row in csv.DictReader(file)]


def checksum(name: str, data: bytes) -> str:
    """Of the content, so that compression, number types and line ends do not count.

    Node order does, since results depend on it: a matrix's indices, or the order of the lines.
    """
    if name.endswith(".npz"):
        matrix = sp.coo_array(sp.load_npz(io.BytesIO(data)), dtype=float)
        matrix.sum_duplicates()
        edges = zip(matrix.row.tolist(), matrix.col.tolist(), matrix.data.tolist(), strict=True)
        lines = [str(matrix.shape[0]), *(f"{u} {v} {w!r}" for u, v, w in sorted(edges) if w)]
    else:
        lines = [" ".join(line.split()) for line in data.decode().splitlines() if line.strip()]
    return hashlib.sha256("".join(f"{line}\n" for line in lines).encode()).hexdigest()
