"""The dm16x-bridge command."""

import os

# numpy would start a thread for each core, for linear algebra that the bridge never does.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
