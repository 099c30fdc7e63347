import numpy as np
import pytest

from sixtyhop.association.model.rates import cautious_snr_db, mcs_mbps, shannon_mbps
from sixtyhop.core.errors import InputError


def test_shannon():
    assert shannon_mbps([-np.inf, 0, 10 * np.log10(7)]) == pytest.approx([0, 2160, 6480])


def test_the_fastest_mcs_whose_sensitivity_is_met():
    received_dbm = np.array([-68.01, -68, -63, -62, -53.01, -53, 0])
    assert mcs_mbps(received_dbm + 66.5).tolist() == [0, 385, 1540, 1925, 3850, 4620, 4620]


@pytest.mark.parametrize("eta", [0.01, 0.05, 0.3])
def test_a_cautious_rate_is_too_high_with_probability_eta(eta):
    estimates = 12 + 2 * np.random.default_rng(1).normal(size=200_000)
    too_high = shannon_mbps(cautious_snr_db(estimates, 2, eta)) > shannon_mbps(12)
    assert too_high.mean() == pytest.approx(eta, rel=0.06)


@pytest.mark.parametrize(("error_db", "eta"), [(1, 0), (1, 1), (1, np.nan), (-1, 0.05), (np.inf, 0.05)])
def test_bad_uncertainty(error_db, eta):
    with pytest.raises(InputError):
        cautious_snr_db(0, error_db, eta)
