"""Arrays with named dimensions mean what xarray makes of them: fill values, scales and times.

xarray cannot open one array of a group without opening all, and fails on any that has no
dimension names. So zarr reads the chunks, and xarray is given the metadata and the stored values.
It takes half a second to import, so it is left alone where there is nothing to decode.
"""

import base64
import contextlib
from typing import Any

import numpy as np

from loram import InputError
from loram.internal import Array, described
from loram_storage.files.read.stacks.store import Document

_NAME = "values"
# Any of these attributes changes what the stored values mean.
CODING = frozenset({"scale_factor", "add_offset", "missing_value", "_Unsigned", "dtype"})
# NaN as a fill value, as zarr 2 writes it and as xarray writes it for zarr 3.
_NAN = ("NaN", "AAAAAAAA+H8=")
# What xarray raises for an attribute that it cannot apply.
_UNDECODABLE = (ValueError, TypeError, OverflowError, ImportError)


def decode_weights(stored: Array, document: Document) -> Array:
    """An array's numbers, unpacked, with NaN where one is missing."""
    if not _is_encoded(document):
        return stored
    weights, _ = _decode(stored, document, times=False)
    attributes = document["attributes"]
    if stored.dtype.kind not in "iu" or not attributes.get("add_offset"):
        return weights

    step = abs(float(attributes.get("scale_factor", 1)))
    return np.where(np.abs(weights) <= step / 2, 0, weights)  # which is how a 0 is packed


def decode_coordinate(stored: Array, document: Document) -> tuple[Array, dict[str, Any]]:
    """A coordinate's values, and the attributes that did not serve to decode them."""
    attributes = document["attributes"]
    if not (_is_encoded(document) or "since" in str(attributes.get("units"))):
        return stored, {k: v for k, v in attributes.items() if not k.startswith("_")}
    import xarray as xr

    # Nanoseconds reach only from 1678 to 2262. Calendars such as "noleap" need the package cftime,
    # and without it times stay numbers.
    for coder in (
        xr.coders.CFDatetimeCoder(use_cftime=False, time_unit="ns"),
        xr.coders.CFDatetimeCoder(use_cftime=False, time_unit="us"),
        xr.coders.CFDatetimeCoder(use_cftime=True),
    ):
        with contextlib.suppress(InputError):
            return _decode(stored, document, times=coder)
    return _decode(stored, document, times=False)


def _fill_value(document: Document) -> Any:
    of_array = document.get("fill_value") if document["zarr_format"] == 2 else None
    return document["attributes"].get("_FillValue") if of_array is None else of_array


def _is_encoded(document: Document) -> bool:
    has_fill_value = _fill_value(document) not in (None, 0, "", *_NAN)
    return has_fill_value or not CODING.isdisjoint(document["attributes"])


def _decode(stored: Array, document: Document, times: Any) -> tuple[Array, dict[str, Any]]:
    """``times`` is one of xarray's coders, or False to leave times as numbers."""
    import xarray as xr

    try:
        dims = [f"axis_{axis}" for axis in range(stored.ndim)]  # xarray takes no two the same
        dataset = xr.decode_cf(
            xr.Dataset({_NAME: (dims, stored, _with_fill_value(document, stored.dtype))}),
            concat_characters=False,
            decode_coords=False,
            decode_times=times,
            decode_timedelta=times and xr.coders.CFTimedeltaCoder(decode_via_units=False),
        )
        return np.asarray(dataset[_NAME].values), dataset[_NAME].attrs
    except _UNDECODABLE as error:
        raise InputError(f"xarray cannot decode it ({described(error)})") from None


def _with_fill_value(document: Document, dtype: np.dtype[Any]) -> dict[str, Any]:
    """The attributes as xarray sees them before decoding. In zarr 3 it packs a float as text."""
    attributes = {k: v for k, v in document["attributes"].items() if k != "_ARRAY_DIMENSIONS"}
    fill_value = _fill_value(document)
    if dtype.kind == "f" and isinstance(fill_value, str):
        is_packed = document["zarr_format"] == 3
        [fill_value] = np.frombuffer(base64.b64decode(fill_value)) if is_packed else [fill_value]
    elif dtype.kind == "S" and fill_value:
        fill_value = base64.b64decode(fill_value)
    attributes.pop("_FillValue", None)
    # 0 is zarr 2's default. Stored zeros are then no edges, and not missing values.
    if fill_value is not None and (fill_value != 0 or attributes.get("add_offset")):
        attributes["_FillValue"] = np.array(fill_value).astype(dtype)[()]
    return attributes
