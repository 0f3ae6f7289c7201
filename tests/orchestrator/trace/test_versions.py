import platform

import numpy as np
import sklearn


def test_a_trace_records_the_versions_that_its_bytes_depend_on(square_trace):
    running = {
        "python": platform.python_version(),
        "numpy": np.__version__,
        "scikit-learn": sklearn.__version__,
    }
    assert running.items() <= square_trace.header.versions.items()
