"""What the benchmarks share."""

import json
import os
import subprocess
import time
from pathlib import Path

from tests.support import ROOT, SLEWKIT

BASILISK = [ROOT / "build/basilisk/bin/python", Path(__file__).with_name("basilisk_pd.py")]


def show(what, value, least=None, most=None, detail=""):
    bound = f"at least {least:g}" if least else f"at most {most:g}" if most else ""
    met = (not least or value >= least) and (not most or value <= most)
    verdict = f"{bound}: {'met' if met else 'NOT MET'}" if bound else ""
    print(f"  {what:44}{value:9.4g}  {verdict:24}{detail}", flush=True)


def timed(work):
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def process(*command):
    """Its seconds, and its peak memory in MB."""
    began = time.perf_counter()
    child = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    assert child.returncode == 0, command
    return time.perf_counter() - began, usage.ru_maxrss / 1024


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
