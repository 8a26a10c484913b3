"""The `slewkit` command. Each subcommand imports what it needs only when it runs."""

import gc
import os

# Every matrix here is small. BLAS threads would only spin, and take cores from boards and workers.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Imports make objects that last, and to look for garbage among them takes a tenth of the start-up.
USUAL_COLLECTION = gc.get_threshold()
gc.set_threshold(100_000)
