"""A measure of your own for a campaign: `sixtyhop compare ... --measure examples/measures.py:worst_viewer`."""

from collections import defaultdict
from statistics import fmean

import sixtyhop


def worst_viewer(result: sixtyhop.Result) -> dict[str, float | None]:
    """The share of frames that the unluckiest station missed after the warm-up."""
    missed = defaultdict(list)
    for frame in result.video:
        if frame["created_s"] >= result.summary["warmup_s"] and frame["lost"] is not None:
            missed[frame["station"]].append(frame["late"] or frame["lost"])
    return {"worst_viewer_share": max(map(fmean, missed.values()), default=None)}
