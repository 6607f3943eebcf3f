"""What the other two packages need beyond ``loram`` and ``loram.graph``. It is not public."""

from typing import TYPE_CHECKING

from loram.errors import (
    LISTED_WARNINGS,
    MissingGraph,
    RequiredCycle,
    Unclear,
    abridged,
    cleaning_up,
    described,
    warn,
)
from loram.lazy import lazy_names
from loram.options.documentation import lists_options
from loram.options.fields import amended, checked_int, option
from loram.options.keywords import OptionKeywords
from loram.options.knowledge import forbidden_among
from loram.options.reading import ReadOptions, check_encoding
from loram.options.solver import (
    has_knowledge,
    require_an_end,
    require_no_test,
    require_steady_method,
    stored_options,
)

if TYPE_CHECKING:
    from loram.averaging import consensus_of, refuse_failures
    from loram.batches import measures_of, solve_batch
    from loram.constraints.colliders import new_collider_warnings
    from loram.constraints.names import refuse_unmatched, unmatched_names
    from loram.core.array import Array
    from loram.core.records import Record, Records, offsets
    from loram.dataset.variables import (
        ABSENT,
        EDGE_VARIABLES,
        GRAPH_VARIABLES,
        NODE_VARIABLES,
        Encoding,
        StackedResults,
        dataset_attributes,
        edge_matrices,
        edge_values,
        free_name,
        node_coordinate,
        node_vectors,
    )
    from loram.graph.checks import is_dag
    from loram.graph.flat import listed_field
    from loram.graph.tally import undirected_mask
    from loram.projection import SOLVER_REVISION, solve
    from loram.result.edges import result_edges
    from loram.result.flat import (
        RESULT_STATS,
        STATS,
        TRIAL_COLUMNS,
        result_from,
    )
    from loram.result.places import node_places
    from loram.result.record import Cut, cuts, statuses, with_cuts_reversed
    from loram.result.removed import CYCLE, KEPT, REASONS
    from loram.sensitivity import solve_with_margins
else:
    __getattr__, __dir__ = lazy_names(__name__)
