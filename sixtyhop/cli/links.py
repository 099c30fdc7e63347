"""`sixtyhop links`: a scenario's link table."""

from pathlib import Path

from sixtyhop.cli.scenario_options import AllowCode, Assignments, Force, ScenarioName
from sixtyhop.core.errors import locating, warn
from sixtyhop.core.output import output_file
from sixtyhop.scenarios.description.loading import find_scenario
from sixtyhop.scenarios.description.preparing import prepare


def links(
    scenario: ScenarioName,
    /,
    *,
    out: Path,
    seed: int | None = None,
    run: int | None = None,
    assignments: Assignments = (),
    force: Force = False,
    allow_code: AllowCode = False,
) -> None:
    """Write a scenario's link table at time 0, with trained beams. `solve` reads it.

    Parameters
    ----------
    out
        The CSV file to write.
    seed
        The seed of every random stream.
    run
        The number of an independent drop, as ns-3's RngRun.
    """
    from sixtyhop.scenarios.measuring.evaluator import link_table

    loaded = prepare(scenario, None, assignments, allow_code, seed=seed, run=run)
    with output_file(out, force) as staged:
        with locating(find_scenario(scenario)):
            table = link_table(loaded)
        staged.write_bytes(table.to_csv().encode())
    usable = [link for link in table.links if link.rate_mbps != 0]
    linked = {name for link in usable for name in (link.station, link.peer)}
    if alone := [name for name in (*table.relays, *table.clients) if name not in linked]:
        warn(f"these stations have no link: {', '.join(alone)}")
    if out.is_file():
        counts = f"APs: {len(table.aps)}, relays: {len(table.relays)}, clients: {len(table.clients)}"
        print(f"Wrote {out}. {counts}, links: {len(usable)}.")
