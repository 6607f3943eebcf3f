"""What the command line asks of storage, each loaded on first use. None of it is public."""

from typing import TYPE_CHECKING

from loram.internal import lazy_names

if TYPE_CHECKING:
    from loram.graph import Parsed, Rows
    from loram_storage.files.baselines import BaselineEntry, read_baseline, write_baseline
    from loram_storage.files.write.cuts import (
        cut_line,
        margin_as_json,
        margin_in_words,
        rendered_cuts,
        rendered_margins,
    )
    from loram_storage.files.write.edge_tables import export_table, write_diff
    from loram_storage.files.write.export import export
    from loram_storage.files.write.formats import rendered, rendered_rows
    from loram_storage.ingest import ingest
    from loram_storage.io.guard import Guard
    from loram_storage.io.location import Location, Url, refuse_credentials
    from loram_storage.io.retries import retrying
    from loram_storage.io.storage_options import StorageOptions, carrying_options, using_options
    from loram_storage.sources.loading import read_all, read_one, require_selected
    from loram_storage.sources.members import members
    from loram_storage.sources.selecting import edges_where
    from loram_storage.stores.corpus import add_from
    from loram_storage.stores.datasets.exporting import export_run
    from loram_storage.stores.maintenance import describe, verify
    from loram_storage.stores.pruning import prune
    from loram_storage.stores.results import (
        notable_rows,
        run_coordinates,
        selected_names,
        stored_run,
        write_report,
    )
    from loram_storage.stores.selection import Selection
else:
    __getattr__, __dir__ = lazy_names(__name__)
