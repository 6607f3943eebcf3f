"""Graphs and results at rest: zarr corpora, zarr results, and the files people have.

Every location is a local path or a URL such as ``s3://bucket/corpus.zarr``. The names in
``__all__`` are the public interface; the modules below are not.
"""

import logging
from typing import TYPE_CHECKING

from loram.internal import ReadOptions, lazy_names
from loram_storage.errors import DamagedError, StoreError

if TYPE_CHECKING:
    from loram_storage.sources.loading import read_graph
    from loram_storage.stores.corpus import Corpus, add_graphs, open_corpus, remove_graphs
    from loram_storage.stores.results import Results, open_results
else:
    __getattr__, __dir__ = lazy_names(__name__)

__all__ = [
    "Corpus",
    "DamagedError",
    "ReadOptions",
    "Results",
    "StoreError",
    "add_graphs",
    "open_corpus",
    "open_results",
    "read_graph",
    "remove_graphs",
]

# Silent unless the application configures logging.
logging.getLogger(__name__).addHandler(logging.NullHandler())
