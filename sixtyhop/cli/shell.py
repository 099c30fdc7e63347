"""`sixtyhop shell`: a shell on a host of an emulation that is under way."""

import os
import shlex
import sys
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from sixtyhop.live.commands import parse_command
from sixtyhop.live.linux.hosts import host_environment
from sixtyhop.live.linux.shell import join_host, run_at_terminal


def shell(out: Path, host: str, /, *command: Annotated[str, Parameter(allow_leading_hyphen=True)]) -> int:
    """Open a shell on a host of a running sixtyhop emulate, or run one command there. Exits with its code.

    Parameters
    ----------
    out
        The emulation's --out.
    host
        A station that is a host, or server.
    command
        A program and its arguments, after --. In them, {server} and {STATION} stand for addresses.
    """
    addresses = join_host(out, host)
    if not command:
        hosts = ", ".join(f"{name} {address}" for name, address in addresses.items())
        print(
            f"On {shlex.quote(host)} until you exit or the emulation ends. Hosts: {hosts}.", file=sys.stderr
        )
    parsed = parse_command(host, command or [os.environ.get("SHELL", "sh")], addresses)
    return run_at_terminal(parsed.arguments, host_environment())
