"""All that a run knows of storage: its ``Sources``, its ``Output``, and the ``Draft`` of itself.

They speak of graphs, keys, batches and runs, and hide the stores' format. They are not public.
Graphs to solve are rows of an Arrow table, of which a run reads only ``nodes`` and ``edges``.
"""

from loram_storage.pipeline.draft import Draft
from loram_storage.pipeline.output import BATCH_GRAPHS, Output, Written
from loram_storage.pipeline.sources import Sources
from loram_storage.sources.found import Found
from loram_storage.sources.listing import Listing
from loram_storage.stores.runs import Run
