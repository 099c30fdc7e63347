"""The keys of `[channel]` that concern Q-D traces. The trace itself is named by `file`."""

import attrs

from sixtyhop.core.settings import Settings, setting


@attrs.frozen(kw_only=True, slots=False)
class QdSettings(Settings):
    qd_step_s: float | None = setting(
        None,
        "qd: the length of one time step, which no Q-D file states. Needed when a trace has several steps",
        unit="s",
        low=1e-4,
        high=1e6,
    )
    qd_loop: bool = setting(False, "qd: start again when the trace ends, instead of staying on its last step")
    qd_arrays: tuple[int, ...] = setting(
        (),
        "qd: how many arrays each node of a text set has, by qd_index, if not one. The first is used",
        low=1,
        high=64,
    )
