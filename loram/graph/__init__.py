"""The one gate: any object becomes a checked ``Graph``.

The other two packages build their graphs with the names here. They are not public.
"""

from loram.graph.checks import Labels, Naming, check_size, first_repeat, sorted_csr, sources
from loram.graph.dimensions import (
    UnclearDimensions,
    dimensions_text,
    node_axes,
    nodes_first,
    refuse_nodes_first,
)
from loram.graph.edge_list import Warn, from_edges
from loram.graph.flat import (
    TEXT,
    graph_from,
    is_sound,
    labels_field,
    labels_from,
    matrix_fields,
    matrix_from,
)
from loram.graph.labelled import (
    MatchedNodes,
    coordinate_labels,
    is_missing,
    labelled_graph,
    labelled_records,
    match_nodes,
)
from loram.graph.marks import FORWARD, UNDIRECTED, EdgeKind, edge_kind
from loram.graph.objects import as_graph
from loram.graph.reading.ends import find_column, has_usual_ends, named_ends, side_pairs
from loram.graph.reading.finish import finished, judged
from loram.graph.reading.header import is_known_header
from loram.graph.reading.layout import read_table
from loram.graph.reading.listed import NO_ATTRIBUTES, EdgeList, by_graph_name
from loram.graph.reading.matrix import as_r_spells
from loram.graph.reading.names import second_spellings
from loram.graph.reading.numbers import is_number
from loram.graph.reading.outcomes import Graphs, Parsed, Rows, counted, flag, named
from loram.graph.reading.table import SAMPLE_SIZE, Column, Encoded, Ends, Table
from loram.graph.reading.vocabulary import (
    DRAWING,
    HOLDS_P_VALUES,
    is_header_word,
    is_outcome,
    may_be_empty,
    names_p_values,
    simplified,
)
from loram.graph.symmetry import need_a_look
from loram.graph.truth import joint_nodes, renumbered
