"""`sixtyhop serve-ns3`: the child process of an ns-3 program."""

import socket
from contextlib import closing

from sixtyhop.cli.run import render
from sixtyhop.core.errors import InputError
from sixtyhop.ns3.protocol import Connection
from sixtyhop.ns3.serving import serve


def serve_ns3(*, fd: int) -> None:
    """Be the network of an ns-3 program. The sixtyhop module for ns-3 starts this itself.

    Parameters
    ----------
    fd
        The descriptor of the socket to that program.
    """
    try:
        channel = socket.socket(fileno=fd)
    except (OSError, ValueError, OverflowError):
        remedy = "Let an ns-3 program start this command, through its SixtyhopHelper"
        raise InputError(f"{fd} is no open socket", remedy, place="--fd") from None
    channel.set_inheritable(False)
    with closing(Connection(channel)) as connection:
        serve(connection, render)
