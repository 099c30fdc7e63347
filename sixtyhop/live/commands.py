"""The user's commands: from their text to the programs that run on each host."""

import difflib
import os
import re
import shlex
import shutil
from collections.abc import Mapping, Sequence
from typing import Final, NamedTuple

from sixtyhop.core.errors import InputError, warn
from sixtyhop.scenarios.results.emulated import SERVER

MAX_COMMAND_CHARACTERS: Final = 30_000
_PLACEHOLDER: Final = re.compile(r"\{([^{}]+)\}")
_SHELL_OPERATOR: Final = re.compile(r"[|&;]+|\d?[<>]+(&\d|/\S*)?")


class Command(NamedTuple):
    """`text` is as the user wrote it, and `arguments` have the hosts' addresses in them."""

    host: str
    text: str
    arguments: tuple[str, ...]
    #: The hosts whose addresses it has.
    peers: frozenset[str]


def parse_command(
    host: str, command: str | Sequence[str], addresses: Mapping[str, str], nodes: Sequence[str] = ()
) -> Command:
    """Text is split as a shell would split it, and a sequence is split already. `nodes` are all of the scenario's."""
    place = f"the command for {host}"
    try:
        words = shlex.split(command) if isinstance(command, str) else [os.fspath(each) for each in command]
    except ValueError as error:
        raise InputError(str(error).lower(), "Close each quote, as in a shell", place=place) from None
    except TypeError:
        raise InputError(f"{command!r} is no command", "Give text, or a list of words", place=place) from None
    text = command if isinstance(command, str) else shlex.join(words)
    if not words or len(text) > MAX_COMMAND_CHARACTERS or "\0" in text:
        remedy = f"Give a program and its arguments, in at most {MAX_COMMAND_CHARACTERS:,} characters and without NUL"
        raise InputError("it is empty, too long or not text", remedy, place=place)
    if shutil.which(words[0]) is None:
        remedy = "Install it, or give its path. For a shell's own syntax, write sh -c '...'"
        raise InputError(f"there is no program '{words[0]}'", remedy, place=place)
    if isinstance(command, str) and any(map(_SHELL_OPERATOR.fullmatch, {*words} & {*command.split()})):
        warn(
            f"{place} gets no shell, so its pipe, redirection or separator is an argument. Write sh -c '...'"
        )
    named = {name for word in words for name in _PLACEHOLDER.findall(word)}
    for name in sorted(named - addresses.keys()):
        if name in nodes:
            remedy = f"For a station, add --host {name}. An AP has no address: use {{{SERVER}}}"
            raise InputError(f"{{{name}}} has no address, as it is no host", remedy, place=place)
        for meant in difflib.get_close_matches(name.lower(), addresses, n=1, cutoff=0.8):
            warn(f"{{{name}}} stays as it is in {place}. Did you mean {{{meant}}}?")
    arguments = (_PLACEHOLDER.sub(lambda found: addresses.get(found[1], found[0]), word) for word in words)
    return Command(host, text, tuple(arguments), frozenset(named & addresses.keys()))
