from tests.fuzz import rig
from tests.support import need


def test_a_seeded_pass_of_each_target_finds_nothing_under_the_sanitizers(tmp_path):
    need("clang")
    rig.build(tmp_path)
    for target in rig.TARGETS:
        done = rig.fuzz(tmp_path, target, "-seed=1", "-runs=4000")
        assert done.returncode == 0, done.stderr[-4000:]
        assert "Done 4000 runs" in done.stderr
