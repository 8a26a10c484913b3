"""`make fuzz`: SECONDS [TARGET...]"""

import sys

from tests.fuzz import rig
from tests.support import ROOT

folder, failed = ROOT / "build/fuzz", False
rig.build(folder)
for target in sys.argv[2:] or rig.TARGETS:
    done = rig.fuzz(folder, target, f"-max_total_time={sys.argv[1]}")
    lines = done.stderr.splitlines()
    print(target, *lines[-40 if done.returncode else -2 :], sep="\n  ", flush=True)
    failed |= bool(done.returncode)
sys.exit(failed)
