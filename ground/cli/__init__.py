"""The `slewkit` command. Each subcommand imports what it needs only when it runs."""

import os

# Every matrix here is small. BLAS threads would only spin, and take cores from boards and workers.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
