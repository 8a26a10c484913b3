"""What the benchmarks share."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

from tests.support import ROOT, SLEWKIT

BASILISK = [ROOT / "build/basilisk/bin/python", Path(__file__).with_name("basilisk_pd.py")]
# A child's peak memory starts from its parent's, so the parent must be small.
MONITOR = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print([time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024])
"""


def show(what, value, least=None, most=None, detail=""):
    bound = f"at least {least:g}" if least else "" if most is None else f"at most {most:g}"
    met = (not least or value >= least) and (most is None or value <= most)
    verdict = f"{bound}: {'met' if met else 'NOT MET'}" if bound else ""
    print(f"  {what:44}{value:9.4g}  {verdict:24}{detail}", flush=True)


def timed(work):
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def process(*command):
    """Its seconds, and its peak memory in MB."""
    return json.loads(subprocess.check_output([sys.executable, "-Sc", MONITOR, *map(str, command)]))


def command(*arguments):
    return process(SLEWKIT, *arguments)


def basilisk(duration, kind, runs):
    done = subprocess.run(
        [*BASILISK, str(duration), kind, str(runs)], capture_output=True, check=True
    )
    return json.loads(done.stdout)


def resident(pid):
    """[MB] of a process and its children."""
    pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    return pages * os.sysconf("SC_PAGE_SIZE") / 2**20 + sum(map(resident, children))
