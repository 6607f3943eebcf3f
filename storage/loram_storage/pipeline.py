"""What a run and its report ask of storage. None of it is public."""

from loram_storage.files.read.detect import READER_REVISION
from loram_storage.files.read.stacks.model import check_graph_count
from loram_storage.files.write.tables import write_csv, write_parquet
from loram_storage.io.leases import Lease, lease, lease_to_read
from loram_storage.io.location import Location, Url
from loram_storage.io.markers import CORPUS, REPORT, SUMMARY, SUMMARY_CSV, TRIALS
from loram_storage.io.parallel import PACKS, thread_map
from loram_storage.io.retries import mark_reachable
from loram_storage.io.stamps import digest
from loram_storage.sources.corpus_packs import CorpusPack, list_packs
from loram_storage.sources.listing import (
    GraphFile,
    Listing,
    list_sources,
    refuse_conditions,
    require_utf8,
)
from loram_storage.sources.loading import require_coordinates
from loram_storage.sources.pieces import (
    Piece,
    ReadPiece,
    bulk_of,
    known_graphs,
    place_of,
    read_pieces,
    reading_cost,
    unread_piece,
)
from loram_storage.stores.catalogs import Catalog
from loram_storage.stores.causes import causes
from loram_storage.stores.changes import changed_coordinates, compare_runs, gone_graphs
from loram_storage.stores.columns import (
    Column,
    as_array,
    as_mask,
    concatenate,
    conform,
    distinct,
    either,
    in_tables_of,
    is_among,
    with_columns,
)
from loram_storage.stores.coordinates import coordinate_columns, coordinate_schema
from loram_storage.stores.datasets.attributes import table_metadata
from loram_storage.stores.datasets.keeping import keep_dataset
from loram_storage.stores.health import Listed, find_damage, list_groups, stamps_of
from loram_storage.stores.indexes import Index, hash_texts, write_index
from loram_storage.stores.manifests import (
    COORDINATE,
    MANIFEST,
    Partition,
    Status,
    coordinates_of,
    read_manifest,
    write_manifest,
)
from loram_storage.stores.outputs import (
    TableFile,
    checked_table,
    create_output,
    publish_latest,
    results_store,
    run_folder,
)
from loram_storage.stores.packs import records_in, rows_in_packs, value_counts
from loram_storage.stores.pruning import prune
from loram_storage.stores.reported import Place, ReportedRun, reported
from loram_storage.stores.result_packs import (
    RESULT,
    RESULT_FIELDS,
    TRIAL,
    options_digest,
    result_key,
    result_rows,
    results_by_pack,
    stored_form,
    stored_result,
    write_results,
)
from loram_storage.stores.runs import Run, run_catalogs
from loram_storage.stores.selection import Selection, group_texts, value_texts
from loram_storage.stores.stacks import Block, Stack, store_name
from loram_storage.stores.store import Store, group_id, pack_path
from loram_storage.stores.summaries import (
    HISTORY_RUNS,
    Summary,
    history,
    night_of,
    open_summary,
    rows_of_largest,
)
from loram_storage.stores.tallies import RunTally, run_tally
from loram_storage.truth.listing import Truth, with_truth_stamps
from loram_storage.truth.matching import with_truths
