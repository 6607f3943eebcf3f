"""A table that Dask, Spark or PyArrow wrote as a folder of parts."""

import re
from collections.abc import Mapping
from urllib.parse import unquote

from loram import InputError
from loram.graph import Table
from loram_storage.files.read.content import file_content
from loram_storage.files.read.limits import check_bytes
from loram_storage.io.details import Details
from loram_storage.io.location import Location

# As Dask, Spark, PyArrow, DuckDB and polars name them, perhaps in folders such as year=2020.
_PART = re.compile(
    r"(?:[^/=]+=[^/]*/)*(?:part[.-]\d+[^/]*|[0-9a-f]{32}-\d+|data_\d+|0\d{7})\.parquet"
    r"|(?:[^/=]+=[^/]*/)*part-\d{5}[^/]*\.(?:csv|json)(?:\.gz)?"
)
_PARTITION = re.compile(r"([^/=]+)=([^/]*)/")


def dataset_parts(where: Location, children: Mapping[str, Details]) -> dict[str, Details]:
    """The files of a folder that is one table, and none of any other folder."""
    names = [name for name in children if not name.startswith(("_", "."))]
    is_stated = where.name.lower().endswith((".parquet", ".pq")) or "_metadata" in children
    if not is_stated and not all("=" in name or _PART.fullmatch(name) for name in names):
        return {}
    everything = where.everything()
    files = {path: everything[path] for path in everything if not re.search(r"(^|/)[_.]", path)}
    are_parts = all(
        (is_stated and path.endswith(".parquet")) or _PART.fullmatch(path) for path in files
    )
    # Files such as data_1.parquet are parts only where a folder's name says so.
    may_be_graphs = any(re.fullmatch(r"(data_|0)\d+\.parquet", path) for path in files)
    return files if are_parts and (is_stated or not may_be_graphs) else {}


def read_dataset(where: Location) -> Table | bytes:
    """All the parts as one text, or as one table with a column for each key in their folders."""
    from loram_storage.files.read.table.columnar import read_parquet_parts

    files = dataset_parts(where, where.details())
    check_bytes(sum(about["size"] for about in files.values()))
    paths = sorted(files, key=lambda path: re.sub(r"\d+", lambda x: x[0].zfill(20), path))
    if all(path.endswith(".parquet") for path in paths):
        return read_parquet_parts((path, file_content(where / path), _keys(path)) for path in paths)
    if any(_keys(path) or path.endswith(".parquet") for path in paths):
        raise InputError("its parts cannot be joined; write Parquet, or CSV without partitionBy")
    text = bytearray()
    for path in paths:
        text += file_content(where / path) + b"\n"  # a repeated header is passed over later
        check_bytes(len(text))
    return bytes(text)


def _keys(path: str) -> dict[str, str]:
    return {key: unquote(value) for key, value in _PARTITION.findall(path)}
