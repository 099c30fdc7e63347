"""How the benchmarks that repeat runs print a figure."""

from sixtyhop.core.confidence import estimate


def mean_with_interval(values, digits=1):
    """The mean over runs, and half the width of its 95% confidence interval."""
    mean, _, high = estimate([float(value) for value in values])
    if mean is None:
        return "nan"
    return f"{mean:.{digits}f}" + ("" if high is None else f" ± {high - mean:.{digits}f}")


def print_row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def print_header(*titles):
    print()
    print_row(*titles)
    print("|---" * len(titles) + "|")
