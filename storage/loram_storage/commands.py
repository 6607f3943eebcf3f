"""What the command line asks of storage, each loaded on first use. None of it is public."""

from typing import TYPE_CHECKING

from loram.internal import lazy_names

if TYPE_CHECKING:
    from loram_storage.files.read.parsed import Parsed, Rows
    from loram_storage.files.write.cycles import cut_line, rendered_cuts
    from loram_storage.files.write.edge_tables import export_table, write_diff
    from loram_storage.files.write.export import export
    from loram_storage.files.write.formats import rendered, rendered_rows
    from loram_storage.io.location import Location, Url, refuse_credentials
    from loram_storage.io.retries import retrying
    from loram_storage.sources.ingest import ingest
    from loram_storage.sources.loading import read_all, read_one
    from loram_storage.sources.members import members
    from loram_storage.sources.selecting import edges_where
    from loram_storage.stores.maintenance import describe, verify
    from loram_storage.stores.pruning import prune
    from loram_storage.stores.results import write_report

__getattr__, __dir__ = lazy_names(__name__)
