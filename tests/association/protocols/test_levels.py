import math

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from sixtyhop.association.model.closed_forms import pair_rates
from sixtyhop.association.protocols.levels import level_of, levels_of, pair_benefits, pair_levels

rates = st.floats(-12, 12).map(math.exp)


@settings(max_examples=300)
@given(rates, rates, st.sampled_from(["half", "full"]))
def test_fixed_point_pairs_match_the_closed_form(access, backhaul, duplex):
    levels = levels_of(np.array([access, backhaul]))
    assert levels.tolist() == [level_of(access), level_of(backhaul)]
    found = pair_levels(*levels.tolist(), duplex)
    assert np.allclose(found, 1024 * np.log(pair_rates(access, backhaul, duplex)), atol=2)
    assert pair_benefits(*levels, duplex) == sum(found)
