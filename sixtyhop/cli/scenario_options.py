"""Options that every command on a scenario shares."""

from typing import Annotated, TypeAlias

from cyclopts import Parameter

Flag: TypeAlias = Annotated[bool, Parameter(negative=(), show_default=False)]
ScenarioName: TypeAlias = Annotated[
    str, Parameter(help="A TOML file, or a bundled name that `sixtyhop examples` lists.")
]
Assignments: TypeAlias = Annotated[
    tuple[str, ...],
    Parameter(
        name="--set",
        negative=(),
        json_list=False,
        show_default=False,
        help="KEY=VALUE for any setting, as in mac.access=cbap or client.c1.mcs=4. May be repeated.",
    ),
]
Logs: TypeAlias = Annotated[
    tuple[str, ...],
    Parameter(
        negative=(),
        json_list=False,
        show_default=False,
        help="Log to standard error: path, association, schedule, abft, exchange, snr, delivery, drop, tcp, outage "
        "or all. exchange:c1 keeps to one node.",
    ),
]
AllowCode: TypeAlias = Annotated[Flag, Parameter(help="Let the scenario file run the code that it names.")]
Repeated: TypeAlias = Annotated[tuple[str, ...], Parameter(negative=(), json_list=False, show_default=False)]
Corners: TypeAlias = Annotated[tuple[float, float, float, float] | None, Parameter(negative=())]
Force: TypeAlias = Annotated[Flag, Parameter(help="Replace earlier results.")]
ColumnOptions: TypeAlias = Annotated[
    tuple[str, ...],
    Parameter(
        negative=(),
        json_list=False,
        show_default=False,
        help="NAME=SOURCE: our name with the file's unit, and the file's name or number for it. May be repeated.",
    ),
]
