"""A file that is mangled anyhow is read, or refused in words. `HYPOTHESIS_PROFILE=thorough` tries
more."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import sim
from sim.files.headings import QUANTITIES
from sim.files.telemetry import read_telemetry
from tests.support import FILES, ORBIT, bare

AWKWARD = ["", "0", "-", ".", "1e999", "1e-999", "nan", "9" * 30, "[]", "null", *',;="\n :<(']
edits = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 12), st.sampled_from(AWKWARD) | st.text(max_size=3)),
    min_size=1,
    max_size=3,
)


def read(path):
    if ".omm" in path.name or path.suffix == ".tle":
        sim.load(bare(orbit={"tle" if path.suffix == ".tle" else "omm": str(path)}))
    elif path.suffix == ".aem":
        sim.load(bare(orbit=ORBIT, target={"table": str(path)}))
    else:
        read_telemetry([path], QUANTITIES)


@pytest.mark.parametrize(
    "sound",
    [x for x in sorted(FILES.iterdir()) if x.suffix not in (".md", ".toml") and x.is_file()],
    ids=lambda path: path.name,
)
@given(edits)
def test_it_is_read_or_refused(tmp_path_factory, sound, changes):
    text = sound.read_text(encoding="utf-8", errors="replace")[:4000]
    for where, cut, put in changes:
        text = text[: (at := int(where * len(text)))] + put + text[at + cut :]
    (path := tmp_path_factory.getbasetemp() / sound.name).write_text(text, encoding="utf-8")
    try:
        read(path)
    except sim.InputError as error:
        assert len(str(error)) > 20
