"""`sixtyhop paper`: the paper's experiments."""

from importlib.metadata import version
from json import dumps
from pathlib import Path
from typing import TYPE_CHECKING, Any, Final, Literal

import attrs

from sixtyhop.cli.progress import progress_bar
from sixtyhop.cli.scenario_options import Flag
from sixtyhop.core.output import output_folder

if TYPE_CHECKING:
    from sixtyhop.scenarios.paper.trials import Plan

FORMAT: Final = 1


def paper(
    *,
    out: Path,
    drops: int | None = None,
    quick: Flag = False,
    policies: str = "",
    duplex: Literal["half", "full"] = "full",
    layout: Literal["both", "assumed", "inferred"] = "both",
    seed: int = 1,
    json: Flag = False,
    force: Flag = False,
) -> None:
    """Repeat the experiments of Xu, Shokri-Ghadikolaei and Fischione (2016), and test their claims.

    Parameters
    ----------
    out
        The folder for the figures, their data and claims.csv. Those of the inferred layout go in its inferred/.
    drops
        Random networks for each point. The default is 100, or 4 with --quick.
    quick
        Few drops and coarser grids: enough to see the shapes, too few to judge a claim.
    policies
        Policies to draw beside the paper's six, separated by commas.
    duplex
        The paper's relays are full-duplex.
    layout
        The paper gives none. One is our assumption, and one is inferred from the paper's four load figures.
    seed
        Names the random streams.
    json
        Print the claims of each layout as one JSON value.
    force
        Replace earlier results.
    """
    from sixtyhop.scenarios.paper.drops import LAYOUTS
    from sixtyhop.scenarios.paper.trials import Plan

    added = tuple(filter(None, map(str.strip, policies.split(","))))
    choices: dict[str, Any] = {"added": added, "duplex": duplex, "seed": seed}
    choices |= {} if drops is None else {"drops": drops}
    plan = Plan.quick(**choices) if quick else Plan(**choices)
    reports = {}
    with output_folder(out, force) as folder:
        for name in LAYOUTS if layout == "both" else [layout]:
            place = "" if name == "assumed" else name
            report = _run(name, attrs.evolve(plan, layout=LAYOUTS[name]), folder / place)
            reports[name] = {"folder": str(out / place), **report}
    if json:
        print(dumps(reports, indent=1))
    else:
        print("\n\n".join(_as_text(name, report) for name, report in reports.items()))


def _run(name: str, plan: "Plan", folder: Path) -> dict[str, Any]:
    """Write the files of one layout, and return what --json says of it."""
    from sixtyhop.report.paper_figures import draw_figures
    from sixtyhop.scenarios.paper.claims import claims_csv, judge
    from sixtyhop.scenarios.paper.experiments import run_experiments

    with progress_bar(f"Running the experiments on the {name} layout") as progress:
        results = run_experiments(plan, progress)
    claims = judge(results)
    versions = {package: version(package) for package in ("sixtyhop", "numpy", "scipy")}
    record = dumps({"format": FORMAT, **attrs.asdict(plan), "versions": versions}, indent=1)
    files = {**results.tables(), "claims.csv": claims_csv(claims), "plan.json": record + "\n"}
    folder.mkdir(exist_ok=True)
    for file, text in files.items():
        (folder / file).write_bytes(text.encode())
    draw_figures(results, folder)
    verdicts = [claim.holds for claim in claims if not claim.fitted]
    return {
        **attrs.asdict(plan.layout),
        "drops": plan.drops,
        "judged": len(verdicts),
        "held": sum(verdicts),
        "auctions": results.signalling("price_rounds"),
        "capped_auctions": results.signalling("capped"),
        "claims": list(map(attrs.asdict, claims)),
    }


def _as_text(name: str, report: dict[str, Any]) -> str:
    lines = [f"The {name} layout: a square of {report['side_m']:g} m, at {report['tx_power_dbm']:g} dBm", ""]
    for claim in report["claims"]:
        verdict = "holds" if claim["holds"] else "FAILS"
        if claim["fitted"]:
            verdict = "fitted" if claim["holds"] else "fitted, and missed"
        lines.append(f"{verdict}  {claim['claim']} ({claim['paper']}): {claim['measured']}")
    if fitted := len(report["claims"]) - report["judged"]:
        lines += ["", f"The layout was inferred from the {fitted} fitted figures, so they are no evidence."]
    if capped := report["capped_auctions"]:
        lines += ["", f"{capped} of {report['auctions']} auctions were ended by the cap on rounds."]
    count = f"{report['held']} of {report['judged']} {'predictions' if fitted else 'claims'}"
    lines += ["", f"{count} hold over {report['drops']} drops. Figures and data are in {report['folder']}"]
    return "\n".join(lines)
