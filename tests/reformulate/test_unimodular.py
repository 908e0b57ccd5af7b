from itertools import combinations

import numpy as np
import pytest
from scipy import sparse

from tsslang.reformulate.network import is_network
from tsslang.reformulate.unimodular import doubtful_rows


def objection(matrix):
    return doubtful_rows(sparse.csr_array(np.array(matrix, dtype=float)))[1]


def shown(matrix):
    return not objection(matrix)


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


def tree_paths(generator, edges, count):
    """Random paths in a random tree, with the rows and the columns shuffled and negated at will."""
    ancestors = np.zeros((edges + 1, edges))
    for node in range(1, edges + 1):
        ancestors[node] = ancestors[generator.integers(max(0, node - generator.integers(1, 9)), node)]
        ancestors[node, node - 1] = 1
    ends = generator.integers(edges + 1, size=(2, count))
    paths = ancestors[ends[0]] - ancestors[ends[1]]
    return paths[:, generator.permutation(edges)] * generator.choice([-1, 1], edges)


@pytest.mark.parametrize("seed", range(20))
def test_paths_in_a_tree_are_recognised_either_way_round(seed):
    generator = np.random.default_rng(seed)
    matrix = tree_paths(generator, 12 + 4 * seed, 20 + 6 * seed)
    assert shown(matrix) and shown(matrix.T)


def test_shuffled_intervals_are_recognised():
    generator = np.random.default_rng(0)
    starts, hours = generator.integers(168, size=400), np.arange(168)
    shifts = (starts[:, None] <= hours) & (hours < (starts + generator.integers(3, 12, 400))[:, None])
    assert shown(shifts[:, generator.permutation(168)])


def test_no_damaged_network_passes_unless_it_is_unimodular():
    generator, verdicts = np.random.default_rng(1), []
    for _ in range(150):
        matrix = tree_paths(generator, 6, 7)
        matrix[generator.integers(7, size=2), generator.integers(6, size=2)] = generator.choice([-1, 0, 1], 2)
        verdicts.append(is_network(sparse.csr_array(matrix)))
        assert shown(matrix) or not verdicts[-1]  # `shown` is exact at this size
    assert 30 < sum(verdicts) < 120


def test_what_stopped_a_proof_is_said():
    around = sum(np.roll(np.eye(11), shift, axis=1) for shift in range(3))
    assert objection(around) == "are neither a network matrix nor the transpose of one"
    assert objection([[1, 1], [1, -1]]) == "are not totally unimodular"
