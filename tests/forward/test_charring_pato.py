"""The charring model against NASA's PATO, on the Ablation Workshop's cases."""

import numpy as np
import pytest
from charring_specimens import against_pato


@pytest.mark.parametrize(("number", "balance", "limit"), [(1, False, 3.0), (2, False, 3.0), (2, True, 7.0)])
def test_every_sensor_follows_pato(shared, number, balance, limit):
    found = against_pato(shared / "validation/tacot", number, balance)
    assert found["temperature"].max() < limit
    assert found["recession"] == pytest.approx(0.0, abs=0.01)
    assert found["gas flux"] < 0.03
    if number == 1:
        assert found["density"].max() < 0.75  # kg/m³: what 3 K make where it falls by 0.25 for each
    else:
        assert np.abs(found["consumed"]).max() <= 0.25  # s
