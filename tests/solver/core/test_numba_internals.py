"""These fail when a release of Numba changes a private part that loram uses."""

import contextlib
import os

import numba
import numpy as np
from numba import extending

from loram.core import numba_internals


class Recorder:
    """A cache that keeps one signature's code in memory."""

    payload = None

    def load_overload(self, signature, context):
        assert tuple(signature) == (numba.int64,)
        return self.payload and numba_internals.deserialise(self.payload, context)

    def save_overload(self, signature, compiled):
        self.payload = numba_internals.serialise(compiled)


def test_numba_saves_to_and_loads_from_an_installed_cache():
    cache = Recorder()
    doubles = numba.njit(lambda x: 2 * x)
    triples = numba.njit(lambda x: 3 * x)
    numba_internals.install_cache(doubles, cache, contextlib.nullcontext)
    numba_internals.install_cache(triples, cache, contextlib.nullcontext)
    assert doubles(5) == 10
    assert triples(5) == 10  # so it ran the code from the cache


def test_an_intrinsic_leads_to_its_definition():
    def plain(context):
        pass

    assert extending.intrinsic(plain).__wrapped__ is plain


def test_numba_names_a_writable_folder():
    assert os.access(numba_internals.cache_folder(__file__), os.W_OK)


def test_the_helpers_of_the_intrinsics_exist():
    for name in "create_struct_proxy", "get_or_insert_function", "intp_t", "int32_t", "voidptr_t":
        assert hasattr(numba_internals.cgutils, name)


def test_a_flag_leaves_out_the_reference_counts():
    def counts_references(**flags):
        size = numba.njit(**flags)(lambda array: array.size)
        size(np.zeros(1))
        return size.overloads[size.signatures[0]].target_context.enable_nrt

    assert counts_references()
    assert not counts_references(**numba_internals.WITHOUT_REFERENCE_COUNTS)
