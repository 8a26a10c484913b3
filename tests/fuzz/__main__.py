"""`make fuzz`: gives each target its inputs, and says how it went."""

import argparse
import sys

from tests.fuzz import mutated, rig
from tests.support import ROOT

TARGETS = [*rig.PROGRAMS, *mutated.TARGETS]
parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--inputs", type=int, default=10_000_000, help="for each target")
parser.add_argument("--seconds", type=int, default=0, help="at most, for each target")
parser.add_argument("only", nargs="*", help=f"some of: {' '.join(TARGETS)}")
options = parser.parse_args()
if unknown := set(options.only) - set(TARGETS):
    parser.error(f"{', '.join(unknown)} is not one of: {' '.join(TARGETS)}")

folder, failed, chosen = ROOT / "build/fuzz", False, options.only or TARGETS
for program in {rig.PROGRAMS[name] for name in chosen if name in rig.PROGRAMS}:
    rig.build(folder, program)
for name in chosen:
    limits = options.inputs, options.seconds
    done = rig.fuzz(folder, name, *limits) if name in rig.PROGRAMS else mutated.fuzz(name, *limits)
    print(
        f"{name:12}{done.inputs:>11,} inputs in {done.seconds:4.0f} s, "
        f"{done.accepted / max(done.inputs, 1):4.0%} accepted, {done.coverage}",
        f"FAILED\n{done.failure}" if done.failure else "clean",
        sep=": ",
        flush=True,
    )
    failed |= bool(done.failure)
sys.exit(failed)
