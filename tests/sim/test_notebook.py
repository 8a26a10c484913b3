"""A result in Jupyter and in pandas."""

import numpy as np
import pandas
import pytest
from IPython.core.formatters import DisplayFormatter

import sim
from tests.support import bare, fly


def test_ipython_shows_its_summary_and_its_plots():
    result = fly("rcac-wheels")
    page = DisplayFormatter().format(result)[0]["text/html"]
    assert "PASSED" in page and result.digest in page and "data:image/svg+xml" in page
    unlogged = sim.run(sim.load(bare(), name="<b>"), log=False)
    page = DisplayFormatter().format(unlogged)[0]["text/html"]
    assert "&lt;b&gt;" in page and "<img" not in page
    with pytest.raises(sim.InputError, match="log=True"):
        unlogged.to_dataframe()


def test_its_dataframe_is_its_csv(tmp_path):
    fly("rcac-wheels", log=tmp_path / "log.csv")
    # Read as text, since before 3.1 pandas's own parser may miss a number's last bit.
    theirs = pandas.read_csv(tmp_path / "log.csv", dtype=str).astype(float).set_index("time")
    ours = fly("rcac-wheels").to_dataframe()
    assert ours.equals(theirs.drop(columns="log_version")) and np.isclose(ours.index[1], 0.1)
