import numpy as np
from scipy import sparse

from ucml.screening.certificates import Bounds, Certificates, kept_by


def kept(target, weights, rhs):
    """Each certificate says that a flow is within the weighted rhs."""
    certificates = Certificates(np.array(target), sparse.csr_array(np.array(weights, dtype=float)))
    bounds = Bounds.of(certificates, len(rhs), np.zeros(len(target)), np.zeros((len(target), 0)))
    return list(kept_by(bounds, np.array([*rhs, 0.0, np.inf]), np.zeros(0)))


def test_a_chain_of_certificates_ends_on_a_kept_limit():
    chain = [[0, 1, 0, 0, 0], [0, 0, 1, 0, 0]]
    assert kept([0, 1], chain, [30, 20, 10]) == [False, False, True]
    assert kept([0, 1], chain, [20, 20, 10]) == [True, False, True]


def test_certificates_cannot_vouch_for_each_other():
    # With both rhs negative the region is empty, and each limit seems to imply the other.
    assert sum(kept([0, 1], [[0, 2, 0, 0], [2, 0, 0, 0]], [-5, -5])) == 1


def test_a_certificate_on_the_cost_needs_a_cost_bound():
    assert kept([0], [[0, 0, 1e-9]], [30]) == [True]
