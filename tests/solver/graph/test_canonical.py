"""A sparse matrix is copied and mended, or refused."""

import numpy as np
import pytest
import scipy.sparse as sp

import loram

MENDED = {
    "nothing": ("data", 0, 1.5),
    "a zero": ("data", 1, 0),
    "a repeat": ("indices", 1, 1),
    "unsorted": ("indices", 1, 0),
    "an early end": ("indptr", 3, 3),
}
REFUSED = {
    "NaN": ("data", 2, np.nan),
    "infinity": ("data", 3, -np.inf),
    "a negative column": ("indices", 0, -1),
    "a column beyond the last": ("indices", 3, 3),
    "a column that fits only once narrowed": ("indices", 3, 2**32),
    "a late start": ("indptr", 0, 1),
    "a row beyond the end": ("indptr", 1, 9),
    "an end beyond the entries": ("indptr", 3, 9),
    "a falling row": ("indptr", 2, 1),
}


def edited(dtype, field, place, value):
    matrix = sp.csr_array(np.array([[0, 1, 2], [0, 0, 3], [4, 0, 0]], dtype))
    matrix.indices = matrix.indices.astype(np.int64)
    matrix.indptr = matrix.indptr.astype(np.int64)
    getattr(matrix, field)[place] = value
    return matrix


def arrays(matrix):
    return [(x.dtype, x.tolist()) for x in (matrix.indptr, matrix.indices, matrix.data)]


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("fault", MENDED)
def test_an_untidy_matrix_gives_what_its_dense_form_does(fault, dtype):
    matrix = edited(dtype, *MENDED[fault])
    before = arrays(matrix)
    checked = loram.Graph(matrix).adjacency
    assert arrays(checked) == arrays(loram.Graph(matrix.toarray()).adjacency)
    assert arrays(matrix) == before and not np.shares_memory(checked.data, matrix.data)


@pytest.mark.parametrize("fault", REFUSED)
def test_a_faulty_matrix_is_refused(fault):
    cause = "the weight of" if REFUSED[fault][0] == "data" else "malformed"
    with pytest.raises(loram.InputError, match=cause):
        loram.Graph(edited(np.float64, *REFUSED[fault]))


def test_a_sparse_matrix_may_be_empty_but_must_be_square():
    for n in 0, 2:
        assert loram.Graph(sp.csr_array(np.zeros((n, n)))).adjacency.shape == (n, n)
    for shape in (2, 3), (3,):
        with pytest.raises(loram.InputError, match="square"):
            loram.Graph(sp.csr_array(np.zeros(shape)))


def test_remembered_options_tell_true_from_one():
    cycle = [[0, 2], [1, 0]]
    assert loram.project(cycle, seed=1).optimal
    with pytest.raises(loram.InputError, match="seed must be a whole number"):
        loram.project(cycle, seed=True)
