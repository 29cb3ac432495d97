import numpy as np
import pytest


@pytest.fixture(autouse=True)
def quiet_floats():
    """The stages expect their caller to silence NumPy's warnings."""
    with np.errstate(all="ignore"):
        yield
