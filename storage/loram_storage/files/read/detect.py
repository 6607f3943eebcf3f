"""From a file's bytes to its graphs, through the reader for its format.

The content decides the format. A reader that needs a large library is imported only when a file
calls for it, which keeps start-up quick.
"""

import io
import logging
import re
import time
import zipfile

from loram import InputError
from loram.graph import Graphs, Parsed, Table, judged, named_ends, read_table, side_pairs
from loram.internal import ReadOptions
from loram_storage.errors import Unreadable
from loram_storage.files.read.content import file_content
from loram_storage.files.read.encoding import to_utf8
from loram_storage.files.read.failures import (
    ZIP_ERRORS,
    NotAGraph,
    damaged_on,
    placed,
    unread_format,
)
from loram_storage.files.read.formats import arrays, json_graphs, matlab, refusals, signatures
from loram_storage.files.read.limits import MAX_MARKUP_BYTES, check_bytes
from loram_storage.files.read.parts import read_dataset
from loram_storage.files.read.table.text import read_text
from loram_storage.io.location import Location

logger = logging.getLogger(__name__)

# A run remembers what a file held under this. Raise it with any change in how a file reads.
READER_REVISION = 5

# In a folder, only files with these endings are read. A file named by itself may have any.
SUFFIXES = frozenset(
    {".csv", ".tsv", ".tab", ".txt", ".dat", ".edges", ".edgelist", ".el", ".ncol", ".adjlist"}
    | {".parquet", ".pq", ".xlsx", ".npy", ".npz", ".mtx", ".mm"}
    | {".graphml", ".dot", ".gv", ".gml", ".obo", ".dimacs"}
    | refusals.BY_ENDING.keys()  # which fail, so that no graph goes unchecked in silence
)
# Other kinds of file have these endings too, so in a folder ``is_graph`` decides.
SHARED_SUFFIXES = frozenset(
    {".json", ".jsonl", ".ndjson", ".net", ".paj", ".sif", ".gr", ".graph", ".metis"}
    | {".mat", ".feather", ".arrow", ".xml"}
)
# How a graph starts that is cut short of its signature. An empty file may have been any graph.
_CUT_SHORT = {
    ".json": rb"\Z|[\[{][^}]*\Z",
    ".net": rb"\Z|\*",
    **dict.fromkeys((".gr", ".graph"), rb"[\d\s]*\Z"),
    **dict.fromkeys((".sif", ".paj", ".metis"), rb""),
}

_NPY = b"\x93NUMPY"
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_PARQUET = re.compile(rb"PAR1[\x00-\x08\x10-\x1f]")
_ARROW = re.compile(rb"ARROW1\x00\x00|\xff\xff\xff\xff[\x00-\xff]{3}\x00")
_MATLAB = re.compile(rb"(?s)MATLAB.{118}(\x00\x01IM|\x01\x00MI)|MATLAB 5\.0 MAT-file")

_XML_DECLARATION = re.compile(rb"(?i)<(\?xml|!--|!DOCTYPE|graphml)")
_XML_ROOT = re.compile(rb"(?s)(?>\s++|<!--.*?-->|<[?!][^>]*+>|\]>)*+<(?:\w+:)?(\w+)[\s>]")
# An element with an attribute or with another element in it, unlike a table's first name <init>.
_XML_ELEMENT = re.compile(rb'<[\w:]++(?:\s++[\w:]++=["\']|>\s*+<\w++(?:>\s*+[<\n]|\s\w+=|>\w*</))')


def split_name(file_name: str) -> tuple[str, str]:
    """A file's stem and its ending, without that of its compression."""
    name = re.sub(r"(?i)\.(gz|bz2|xz|zst)$", "", file_name)
    stem, _, ending = name.rpartition(".")
    return (stem, f".{ending.lower()}") if stem else (name, "")


def read_file(where: Location, options: ReadOptions, is_folder: bool = False) -> Graphs:
    """The graphs of a file, or of a folder that is one table."""
    started = time.perf_counter()
    try:
        content = read_dataset(where) if is_folder else file_content(where)
        if isinstance(content, Table):
            graphs = read_table(content, options)
        else:
            graphs = _read_bytes(content, split_name(where.name)[1], options)
    except InputError as error:
        raise placed(error, where) from error.__cause__
    first = next(iter(graphs.values()), None)
    if isinstance(first, Parsed):
        ignored = "".join(f"; ignored {what}" for what in first.ignored)
        seconds = time.perf_counter() - started
        logger.info("read %s as %s in %.2f s%s", where, first.format, seconds, ignored)
    return judged(graphs, options)


def is_graph(where: Location) -> bool:
    """Whether a file with one of the shared endings is meant as a graph, sound or not."""
    try:
        return _is_meant_as_graph(file_content(where), split_name(where.name)[1])
    except Unreadable:
        raise
    except InputError as error:
        logger.debug("%s cannot be read: %s", where, error)
        return not isinstance(error, NotAGraph)


def _is_meant_as_graph(data: bytes, suffix: str) -> bool:
    options = ReadOptions()
    if suffix == ".xml":
        return re.search(rb"<(graphml|gexf)\b", data[:4096]) is not None
    if _ARROW.match(data):
        from loram_storage.files.read.table.columnar import read_columnar

        names = read_columnar(data).names
        return bool(named_ends(names) or side_pairs(names))
    if _MATLAB.match(data):
        return bool(_read_bytes(data, suffix, options))
    refusals.refuse_binary(data, suffix)
    utf8 = to_utf8(data, None)
    reader = signatures.find_reader(utf8, suffix, options)
    if reader is None:
        start = _CUT_SHORT.get(suffix, rb"\Z")
        return re.match(start, utf8.strip()) is not None
    if reader is not json_graphs.read:
        return True
    # Most JSON is something else, which only reading it shows.
    return any(
        not isinstance(parsed, Parsed) or parsed.graph.adjacency.nnz or "node-link" in parsed.format
        for parsed in _read_bytes(utf8, suffix, options).values()
    )


def _read_bytes(data: bytes, suffix: str, options: ReadOptions) -> Graphs:
    refusals.refuse_binary(data, suffix)
    if data.startswith(_NPY):
        return arrays.read_npy(data, options)
    if data.startswith(_ZIP):
        return _read_zip(data, options)
    if _PARQUET.match(data) or _ARROW.match(data):
        from loram_storage.files.read.table.columnar import read_columnar

        return read_table(read_columnar(data), options)
    if _MATLAB.match(data):
        return matlab.read(data, options)

    # The start of the text in any encoding: without zero bytes, a byte-order mark or blanks.
    start = data[:4096].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if _is_graphml(start):
        from loram_storage.files.read.formats import graphml

        return graphml.read(data, options)
    utf8 = to_utf8(data, options.encoding)
    if start.lower().startswith(b"%%matrixmarket"):
        return {"": arrays.read_matrix_market(utf8.lstrip(), options)}
    reader = signatures.find_reader(utf8, suffix, options)
    if reader is None:
        return read_table(read_text(utf8, options), options)
    check_bytes(len(utf8), MAX_MARKUP_BYTES)
    return reader(utf8.decode(), options)


def _read_zip(data: bytes, options: ReadOptions) -> Graphs:
    with damaged_on(ZIP_ERRORS, "a zip archive"):
        names = zipfile.ZipFile(io.BytesIO(data)).namelist()
    if "xl/workbook.xml" in names:
        from loram_storage.files.read.table import workbook

        return read_table(workbook.read_workbook(data, options), options)
    if names and all(name.endswith(".npy") for name in names):
        return arrays.read_npz(data, options)
    raise InputError("it is a zip archive, but not .npz, .xlsx or a zarr store; unpack it")


def _is_graphml(start: bytes) -> bool:
    """Whether a text is GraphML, or XML so damaged that it might be. Other XML is refused."""
    is_declared = _XML_DECLARATION.match(start) is not None
    root = _XML_ROOT.match(start)
    if root is None:
        return is_declared
    if root[1] == b"graphml":
        return True
    if is_declared or _XML_ELEMENT.match(start):
        raise unread_format(f"XML other than GraphML ({root[1].decode()[:40].upper()})")
    return False
