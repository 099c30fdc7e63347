"""The programs that sent a run's packets, and how well an emulation kept up with them."""

from markupsafe import Markup

from sixtyhop.report import blocks
from sixtyhop.report.blocks import Tile, number
from sixtyhop.scenarios.results.emulated import doubts, failed_commands, outcome
from sixtyhop.scenarios.results.result import Result


def blocks_of(result: Result) -> list[Markup]:
    """None for a simulated run."""
    if hosts := result.summary.get("ns3_hosts"):
        return [blocks.paragraph(f"An ns-3 program sent the packets of {blocks.listed(hosts)}.")]
    if "emulation" not in result.summary:
        return []
    addresses, commands = result.summary["emulation"]["hosts"], result.summary["commands"]
    rows = [
        [each["host"], addresses[each["host"]], each["command"], outcome(each), each["log"]]
        for each in commands
    ]
    idle = sorted(addresses.keys() - {each["host"] for each in commands})
    rows += [[host, addresses[host], None, None, None] for host in idle]
    table = blocks.table(("Host", "Address", "Command", "Outcome", "Output"), rows, text_columns=5)
    return [Markup('<div id="programs" class="blocks">{}</div>').format(table)]


def tiles(result: Result) -> list[Tile]:
    if (lag_ms := result.summary.get("lag_ms")) is None:
        return []
    note = f"for 99% of the time; longest {number(lag_ms['max'], 'ms')}"
    return [Tile("Lag behind real time", number(lag_ms["p99"], "ms"), note)]


def warnings(result: Result) -> list[str]:
    failures = [
        f"on {each['host']}, {each['command']} {outcome(each)}" for each in failed_commands(result.summary)
    ]
    return [f"{text[0].upper()}{text[1:]}." for text in (*failures, *doubts(result.summary))]
