"""The C++ kernel, in the fastest build that this processor runs.

`FTNSLP_KERNEL=portable` forces the build that uses no optional instructions.
"""

import importlib
import os
from typing import Any

native: Any = importlib.import_module("._portable", __name__)
if native.has_avx2() and os.environ.get("FTNSLP_KERNEL") != "portable":
    native = importlib.import_module("._avx2", __name__)
