from itertools import combinations

import numpy as np
import pytest
from scipy import sparse

from tsslang.reformulate.unimodular import doubtful_rows


def shown(matrix):
    return not len(doubtful_rows(sparse.csr_array(np.array(matrix, dtype=float))))


def by_determinants(matrix):
    height, width = matrix.shape
    return all(
        abs(np.linalg.det(matrix[np.ix_(rows, columns)])) < 1.5
        for size in range(2, min(height, width) + 1)
        for rows in combinations(range(height), size)
        for columns in combinations(range(width), size)
    )


def test_small_matrices_are_decided_exactly():
    generator = np.random.default_rng(0)
    matrices = [generator.choice([-1, 0, 1], (4, 5), p=[0.2, 0.5, 0.3]) for _ in range(120)]
    truths = [by_determinants(matrix) for matrix in matrices]
    assert 20 < sum(truths) < 100
    assert [shown(matrix) for matrix in matrices] == truths


@pytest.mark.parametrize("length", [10, 11])
def test_a_cycle_is_unimodular_only_if_even(length):
    cycle = np.eye(length) + np.roll(np.eye(length), 1, axis=1)
    assert shown(cycle) == (length % 2 == 0)


def test_blocks_of_different_kinds_pass_together():
    transport = np.vstack([np.kron(np.eye(9), np.ones(8)), np.kron(np.ones(9), -np.eye(8))])
    shifts = np.array([[start <= hour < start + 5 for hour in range(20)] for start in range(16)])
    assert shown(sparse.block_diag([transport, shifts]).toarray())
