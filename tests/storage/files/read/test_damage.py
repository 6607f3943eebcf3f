"""Random damage to files of every kind. LORAM_FUZZ sets the number of trials for each."""

import json
import os
import random

import numpy as np
import pytest

import loram
from loram_storage.files.write.rows import listed_rows
from tests.helpers import ROOT
from tests.storage.files.read.formats.test_adjacency import LISTS
from tests.storage.files.read.formats.test_dependencies import FORMS
from tests.storage.files.read.formats.test_formats import BINARIES, TEXTS
from tests.storage.files.read.reading import edges_of
from tests.storage.files.read.test_read_graph import ARRAY_FILES, SAME

TRIALS = int(os.environ.get("LORAM_FUZZ", 12))
SOUND = {
    **{name: text for name, (text, _) in (TEXTS | LISTS).items()},
    **{f"JSON, {name}": json.dumps(value, indent=1) for name, value in FORMS.items()},
    **{f"table, {name}": content for name, content in SAME.items()},
    **{f"array {i}": content for i, content in enumerate(ARRAY_FILES)},
    **{path.name: path.read_bytes() for path in sorted(ROOT.glob("tests/misread*/*"))},
    **BINARIES,
}
OPTIONS = [
    {},
    {},
    {},
    {"pdag": True},
    {"entries": "marks"},
    {"names": "merge", "transpose": True},
    {"layout": "adjacency"},
    {"layout": "matrix"},
    {"layout": "sif"},
    {"winner_column": "3", "ignore_column": "4"},
    {"header": "yes", "totals": "drop"},
    {"ignore": "target=b", "unweighted": True},
]


def damaged(data, rng):
    data = bytearray(data)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(data) + 1)
        elsewhere = rng.randrange(len(data) + 1)
        mark = bytes([rng.choice(b'{}[]<>"\\\n\t -:;,=*#!019e.')])
        pieces = [
            b"",
            mark,
            mark,
            data[elsewhere : elsewhere + rng.randint(1, 30)],
            rng.randbytes(1),
        ]
        data[at : at + rng.choice([0, 1, 1, 1, 8])] = rng.choice(pieces)
    return bytes(data)


@pytest.mark.parametrize("form", SOUND)
def test_damage_gives_a_graph_or_an_input_error(read, form):
    rng = random.Random(form)
    sound = SOUND[form].encode() if isinstance(SOUND[form], str) else SOUND[form]
    for _ in range(TRIALS):
        try:
            graphs = read.all(damaged(sound, rng), **rng.choice(OPTIONS))
        except loram.InputError:
            continue
        for parsed in graphs.values():
            assert np.isfinite(list(edges_of(parsed.graph).values())).all()
            if parsed.rows:
                assert listed_rows(parsed.rows).num_rows >= parsed.graph.adjacency.nnz
