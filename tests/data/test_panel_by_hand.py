"""A `Panel` that a user makes without `read_panel`."""

import numpy as np
import pandas as pd
import pytest

import mcstudy


@pytest.mark.parametrize("kind", [list, tuple, pd.Series, pd.Index])
def test_its_maturities_may_be_any_sequence(kind):
    panel = mcstudy.Panel(pd.DataFrame(np.ones((4, 2))), kind([1, 2]), 0.25)
    assert type(panel.schedule.maturities) is np.ndarray and panel.schedule.maturities.tolist() == [1.0, 2.0]
    assert "maturities 1y, 2y" in panel.describe()
