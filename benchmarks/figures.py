"""How the benchmarks that repeat runs print a figure."""

import numpy as np
from scipy import stats


def mean_with_interval(values, digits=1):
    """The mean over runs, and half the width of its 95% confidence interval."""
    values = np.asarray(values, dtype=float)
    if len(values) < 2:
        return f"{values.mean():.{digits}f}"
    half_width = stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
    return f"{values.mean():.{digits}f} ± {half_width:.{digits}f}"
