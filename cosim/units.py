"""Constants that the plant, the controllers and the KPIs must agree on."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]

HOUR_S = 3600
DAY_S = 86400
MOL_PER_NM3 = 1 / 0.0224
KG_PER_NM3 = 2.01588e-3 * MOL_PER_NM3

# Flows below this are solver round-off, not commands or shortfalls.
NEGLIGIBLE_KW = 1e-4
