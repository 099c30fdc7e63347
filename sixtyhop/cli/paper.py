"""`sixtyhop paper`: the paper's experiments."""

import json
from importlib.metadata import version
from pathlib import Path
from typing import Any, Final, Literal

import attrs

from sixtyhop.cli.progress import progress_bar
from sixtyhop.cli.scenario_options import Flag
from sixtyhop.core.output import output_folder

FORMAT: Final = 1


def paper(
    *,
    out: Path,
    drops: int | None = None,
    quick: Flag = False,
    policies: str = "",
    duplex: Literal["half", "full"] = "full",
    seed: int = 1,
    force: Flag = False,
) -> None:
    """Repeat the experiments of Xu, Shokri-Ghadikolaei and Fischione (2016), and test their claims.

    Parameters
    ----------
    out
        The folder for the figures, their data and claims.csv.
    drops
        Random networks for each point. The default is 100, or 4 with --quick.
    quick
        Few drops and coarser grids: enough to see the shapes, too few to judge a claim.
    policies
        Policies to draw beside the paper's six, separated by commas.
    duplex
        The paper's relays are full-duplex.
    seed
        Names the random streams.
    force
        Replace earlier results.
    """
    from sixtyhop.report.paper_figures import draw_figures
    from sixtyhop.scenarios.paper.claims import claims_csv, judge
    from sixtyhop.scenarios.paper.experiments import run_experiments
    from sixtyhop.scenarios.paper.trials import Plan

    added = tuple(filter(None, map(str.strip, policies.split(","))))
    choices: dict[str, Any] = {"added": added, "duplex": duplex, "seed": seed}
    choices |= {} if drops is None else {"drops": drops}
    plan = Plan.quick(**choices) if quick else Plan(**choices)
    with output_folder(out, force) as folder:
        with progress_bar("Running the experiments") as progress:
            results = run_experiments(plan, progress)
        claims = judge(results)
        versions = {name: version(name) for name in ("sixtyhop", "numpy", "scipy")}
        record = json.dumps({"format": FORMAT, **attrs.asdict(plan), "versions": versions}, indent=1)
        files = {**results.tables(), "claims.csv": claims_csv(claims), "plan.json": record + "\n"}
        for name, text in files.items():
            (folder / name).write_bytes(text.encode())
        draw_figures(results, folder)
    for claim in claims:
        print(f"{'holds' if claim.holds else 'FAILS'}  {claim.claim} ({claim.paper}): {claim.measured}")
    if capped := results.signalling("capped"):
        print(f"\n{capped} of {results.signalling('price_rounds')} auctions were ended by the cap on rounds.")
    held = sum(claim.holds for claim in claims)
    print(f"\n{held} of {len(claims)} claims hold over {plan.drops} drops. Figures and data are in {out}")
