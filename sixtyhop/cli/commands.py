"""The list of commands, and the parser that finds one and runs it."""

from collections.abc import Sequence
from importlib.metadata import version

from cyclopts import App, CycloptsError, Group

from sixtyhop.cli.whole_numbers import refuse_fractions
from sixtyhop.core.errors import InputError

# Each is imported only when it is used, so its line of --help stands here. It returns its exit code, or None for 0.
_COMMANDS = {
    "Simulate a network": {
        "demo": ("demo:demo", "Run an office under two policies, side by side."),
        "run": ("run:run", "Simulate a scenario frame by frame."),
        "compare": ("compare:compare", "Compare policies over many runs and settings."),
        "report": ("report:report", "Make the report.html of a run or a campaign anew."),
        "figures": ("figures:figures", "Write the figures of a run or a campaign as PDF, with their data."),
    },
    "Carry real traffic": {
        "emulate": ("emulate:emulate", "Run Linux programs over a scenario's network, in real time."),
        "shell": ("shell:shell", "Open a shell on a host of a running emulation."),
        "serve-ns3": ("serve_ns3:serve_ns3", "Be the network of an ns-3 program, which starts this itself."),
    },
    "Study association": {
        "links": ("links:links", "Write a scenario's link table."),
        "solve": ("solve:solve", "Associate the stations of a link table."),
        "policy": ("policy:app", "List the policies, start your own, or test one."),
        "paper": ("paper:paper", "Repeat the paper's experiments."),
    },
    "Plan a site": {
        "coverage": ("coverage:coverage", "Map the best APs, the SNR and the risk of blockage over a floor."),
        "place": ("place:place", "Search for the AP and relay positions that survive blockage."),
    },
    "Study the radio and the standard": {
        "check": ("check:check", "Check a capture for compliance with 802.11ad and 802.11ay."),
        "link": ("link:app", "Simulate one link bit by bit, time a PPDU, or write and analyse waveforms."),
        "pattern": ("pattern:pattern", "Describe and plot an antenna."),
        "export-qd": ("export_qd:export_qd", "Write a scenario's paths as a Q-D set."),
    },
    "Find your way": {
        "examples": ("examples:examples", "List the bundled scenarios, or print one."),
        "settings": ("settings:settings", "List every setting of a scenario."),
        "doctor": ("doctor:doctor", "Show what is installed, and how to mend what is not."),
        "compile": ("compile:compile_hot_modules", "Compile the hot modules, for faster runs."),
    },
}


def build_app() -> App:
    app = App(
        name="sixtyhop",
        help="An emulator of 60 GHz Wi-Fi (IEEE 802.11ad and 802.11ay).",
        version=lambda: version("sixtyhop"),
        result_action="return_value",
        config=refuse_fractions,
        suppress_keyboard_interrupt=False,
    )
    for place, (title, commands) in enumerate(_COMMANDS.items()):
        group = Group(title, sort_key=place)
        for order, (name, (target, summary)) in enumerate(commands.items()):
            app.command(f"sixtyhop.cli.{target}", name=name, help=summary, group=group, sort_key=order)
    options = Group("Options", sort_key=len(_COMMANDS))
    app.register_install_completion_command(help="Set up tab completion in your shell.", group=options)
    app["--help"].group = app["--version"].group = options
    return app


def dispatch(arguments: Sequence[str] | None) -> int:
    """Run the command that the arguments name, and return its exit code."""
    try:
        code = build_app()(arguments, exit_on_error=False, print_error=False)
    except CycloptsError as error:
        raise InputError(str(error)) from error
    return code if isinstance(code, int) else 0
