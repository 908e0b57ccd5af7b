"""Keep NumPy's matrix products on the calling thread.

Their own threads would spin on the cores that the workers need, and make sums depend on the number of cores.
"""

from __future__ import annotations

from functools import cache

from threadpoolctl import ThreadpoolController

from ...common.shared import Shared

_libraries = cache(ThreadpoolController)

ONE_BLAS_THREAD = Shared(lambda: _libraries().limit(limits=1, user_api="blas"))
