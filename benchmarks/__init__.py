"""Speed beside fair peers, and memory at scale. Run `python -m benchmarks`."""

import os

# Both sides of every ratio get one core.
for _name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_name] = "1"
