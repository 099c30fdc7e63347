"""`sixtyhop place`: where a scenario's APs and relays should go."""

from pathlib import Path
from typing import Any

from sixtyhop.cli.progress import progress_bar
from sixtyhop.cli.scenario_options import AllowCode, Assignments, Corners, Flag, Force, ScenarioName
from sixtyhop.core.errors import locating
from sixtyhop.core.output import output_folder
from sixtyhop.scenarios.description.loading import find_scenario, load_unresolved, scenario_label
from sixtyhop.scenarios.results.result import json_text
from sixtyhop.scenarios.surveys import placement
from sixtyhop.scenarios.surveys.crowds import PEOPLE_PER_M2

_FILES = ("scenario.toml", "placement.json", "placement.png", "placement.pdf")


def place(
    scenario: ScenarioName,
    /,
    *,
    aps: int,
    out: Path,
    relays: int | None = None,
    people_per_m2: float = PEOPLE_PER_M2,
    fast_mbps: float | None = None,
    step_m: float | None = None,
    ap_height_m: float | None = None,
    height_m: float = 1.0,
    area_m: Corners = None,
    assignments: Assignments = (),
    json: Flag = False,
    force: Force = False,
    allow_code: AllowCode = False,
) -> None:
    """Search for the positions that keep the floor covered among people, and write scenario.toml with them.

    Parameters
    ----------
    aps
        How many APs to place. They replace the scenario's own, of which it needs none.
    out
        The folder to write.
    relays
        How many relays to place. Without it, the scenario's own stay where they are.
    people_per_m2
        How densely people stand in the random crowds.
    fast_mbps
        The rate from which a path counts as fast. Without it, half of the top rate.
    step_m
        The spacing of the places that are tried, in metres. Without it, there are up to 80.
    ap_height_m
        Their height, in metres. Without it, that of the first AP, or else just below the ceiling.
    height_m
        The height of the clients to cover, in metres.
    area_m
        Opposite corners, as X Y X Y. Without them, the room, or else the area of the nodes.
    json
        Print placement.json instead of the closing summary.
    """
    from sixtyhop.report.coverage_map import plot_placement

    given = load_unresolved(scenario, assignments, allow_code)
    with output_folder(out, force, _FILES) as staged, progress_bar("Surveying") as progress:
        with locating(find_scenario(scenario)):
            found = placement.place(
                *(given, aps, relays),
                step_m=step_m,
                ap_height_m=ap_height_m,
                height_m=height_m,
                area_m=area_m and (area_m[:2], area_m[2:]),
                people_per_m2=people_per_m2,
                fast_mbps=fast_mbps,
                progress=progress,
            )
        described = found.described()
        (staged / "scenario.toml").write_bytes(found.scenario.to_toml().encode())
        (staged / "placement.json").write_bytes(json_text(described).encode())
        plot_placement(found, staged / "placement", scenario_label(scenario))
    print(json_text(described).rstrip() if json else _as_text(described, bool(relays), out))


def _as_text(described: dict[str, Any], has_placed_relays: bool, out: Path) -> str:
    placed = described["aps"] | (described["relays"] if has_placed_relays else {})
    lines = [f"{name} at [{', '.join(f'{value:g}' for value in at_m)}]" for name, at_m in placed.items()]
    scores = {"Found": described}
    if before := described["before"]:
        scores[f"Before, with {before['aps']} AP{'s' * (before['aps'] > 1)}"] = before
    width = max(map(len, scores))
    lines += ["", f"{'':{width}}    Score  Covered     Fast"]
    lines += [
        f"{name:{width}}" + "".join(f"{own[key]:9.2%}" for key in ("score", "covered_share", "fast_share"))
        for name, own in scores.items()
    ]
    places = f"{len(described['candidates_m'])} places"
    return "\n".join(
        [
            *lines,
            "",
            f"Covered and Fast are the shares of the floor with a clear path for any data, and for "
            f"{described['fast_mbps']:,.0f} Mbit/s,\namong {described['people_per_m2']:g} people per square metre. "
            "The score is their mean. It leaves out load and interference.",
            f"Every choice among {places} was tried."
            if described["exhaustive"]
            else f"No single move among {places} improves it, but not every choice was tried.",
            f"Run it with: sixtyhop run {out / 'scenario.toml'} --out DIR",
        ]
    )
