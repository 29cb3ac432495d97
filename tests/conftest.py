import gc
import os

from hypothesis import settings

from checks.processes import SELDOM

# The tests run side by side, so each keeps to one core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(*SELDOM)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")
