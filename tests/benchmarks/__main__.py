"""`make bench`, or `make bench ONLY="ticks links"`. Each figure is a ratio within this run."""

import os
import sys

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from tests.benchmarks import benches, design, speed, telemetry

ALL = {
    "ticks": speed.ticks,
    "settled": speed.settled,
    "command": speed.command,
    "scaling": speed.scaling,
    "campaign": speed.campaign,
    "chart": design.chart,
    "identify": telemetry.identify,
    "basilisk": benches.basilisk_module,
    "links": benches.links,
    "realtime": benches.realtime,
    "console": benches.console,
    "exported": benches.exported,
    "firmware": benches.firmware,
}

for name in sys.argv[1:] or ALL:
    print(f"\n{name}: {ALL[name].__doc__}", flush=True)
    ALL[name]()
