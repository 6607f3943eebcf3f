"""From a file's bytes to its graphs, through the reader for its format."""

import gzip
import io
import re
import zipfile

from loram import Graph, InputError
from loram.graph import Remark
from loram.internal import described
from loram_storage.errors import Unreadable
from loram_storage.files.read import arrays, graphml, tables, text, workbook
from loram_storage.files.read.limits import check_bytes
from loram_storage.files.read.parsed import Parsed
from loram_storage.files.read_options import ReadOptions
from loram_storage.io.location import Location

# A run remembers what a file held under this. Raise it with any change in how a file reads.
READER_REVISION = 1
# In a folder, only files with these endings are read. A file named by itself may have any.
SUFFIXES = frozenset(
    {".csv", ".tsv", ".tab", ".txt", ".dat", ".edges", ".edgelist", ".el", ".ncol", ".parquet"}
    | {".pq", ".xlsx", ".npy", ".npz", ".mtx", ".mm", ".graphml"}
)
_REFUSED = {
    rb"\x80[\x02-\x05]": "a pickle, which could run code; save the graph as .npz or CSV",
    rb"\xd0\xcf\x11\xe0": "an .xls or encrypted workbook; save it as plain .xlsx or CSV",
    rb"\x89HDF": "HDF5; write it as zarr or .npz",
    rb"\xfd7zXZ|BZh\d1AY|\x28\xb5\x2f\xfd": "compressed, but not with gzip; decompress it first",
}


def split_name(file_name: str) -> tuple[str, str]:
    """A file's stem and its ending, without ``.gz``."""
    stem, dot, suffix = re.sub(r"(?i)\.gz$", "", file_name).rpartition(".")
    return (stem, dot + suffix.lower()) if stem else (dot + suffix, "")


def read_file(where: Location, options: ReadOptions, remark: Remark) -> dict[str, Parsed]:
    """A file's graphs, by a name of their own or else by what follows the file's: "" or "/0"."""
    try:
        data = _content(where)
        try:
            # TEMPORARY, until every reader returns Parsed
            graphs = _parse(data, options, remark).items()
            return {k: g if isinstance(g, Parsed) else Parsed(g, "", "", "") for k, g in graphs}
        except (InputError, MemoryError):
            raise
        except Exception as error:  # each format's library has its own errors for a broken file
            raise InputError(f"it is damaged or not a graph file ({described(error)})") from None
    except InputError as error:
        raise type(error)(f"{where}: {error}") from None


def _content(where: Location) -> bytes:
    info = where.info()
    check_bytes(info["size"] if info else 0)
    data = where.read()
    if data is None:
        raise Unreadable("no such file")
    if not data.startswith(b"\x1f\x8b"):
        return data
    content = io.BytesIO()
    try:
        with gzip.open(io.BytesIO(data)) as stream:
            # The trailer states the size. It is checked again, since it may lie or wrap around.
            content.write(stream.read(2**24))
            if content.tell() == 2**24:
                check_bytes(int.from_bytes(data[-4:], "little"))
            while block := stream.read(2**24):
                content.write(block)
                check_bytes(content.tell())
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"its gzip data is cut short or damaged ({error})") from None
    return content.getvalue()


def _parse(data: bytes, options: ReadOptions, remark: Remark) -> dict[str, Graph]:
    for magic, kind in _REFUSED.items():
        if re.match(magic, data):
            raise InputError(f"it is {kind}")
    if data.startswith(b"\x93NUMPY"):
        return arrays.read_npy(data)
    if re.match(rb"PAR1[\x00-\x08\x10-\x1f]", data):
        return tables.graphs_of(tables.parquet_table(data), options, remark)
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        names = zipfile.ZipFile(io.BytesIO(data)).namelist()
        if "xl/workbook.xml" in names:
            return tables.graphs_of(workbook.read_table(data, options, remark), options, remark)
        if names and all(name.endswith(".npy") for name in names):
            return arrays.read_npz(data, options, remark)
        raise InputError("it is a zip archive, but not .npz, .xlsx or a zarr store; unpack it")
    start = data[:4096].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if re.match(rb"<(\?xml|!--|!DOCTYPE|graphml)", start):
        return graphml.read_graphml(data, options, remark)
    utf8 = text.decoded(data, options.encoding, remark)
    if start.lower().startswith(b"%%matrixmarket"):
        return {"": arrays.read_matrix_market(utf8.lstrip(), options, remark)}
    return tables.graphs_of(text.read_table(utf8, options, remark), options, remark)
