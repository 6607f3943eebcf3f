"""All that a run knows of storage: its ``Sources``, its ``Output``, and the ``Draft`` of itself.

They speak of graphs, keys, batches and runs, and hide the stores' format. They are not public.
"""

from loram_storage.pipeline.draft import Draft
from loram_storage.pipeline.output import BATCH_GRAPHS, Output, Solved, Written
from loram_storage.pipeline.sources import Sources
from loram_storage.sources.listing import Found, Listing
from loram_storage.stores.results import Run
