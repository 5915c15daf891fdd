"""Makes NumPy round as it did on the machine that wrote the stores in tests/promises.

Those stores are compared to the last bit, and NumPy's exp rounds differently with AVX-512.
"""

import os
import warnings

AVX_512 = "X86_V4 AVX512F AVX512CD AVX512_SKX AVX512_CLX AVX512_CNL AVX512_ICL AVX512_SPR"
os.environ["NPY_DISABLE_CPU_FEATURES"] = AVX_512
with warnings.catch_warnings(action="ignore", category=ImportWarning):
    import numpy  # noqa: F401 (it warns of the names that its version or this processor lacks)
