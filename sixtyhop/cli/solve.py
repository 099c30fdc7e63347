"""`sixtyhop solve`: one snapshot association, from a link table."""

import contextlib
import sys
from json import dumps
from pathlib import Path
from typing import Literal

from sixtyhop.association.model.link_table import read_link_table
from sixtyhop.association.model.rates import DEFAULT_ETA
from sixtyhop.association.protocols.backup_auction import auction_backups
from sixtyhop.association.registry import DEFAULT_POLICY, decide, make_policy
from sixtyhop.association.solvers.backups import best_backups, complete_backups
from sixtyhop.cli.policy_options import Params, parse_params
from sixtyhop.cli.scenario_options import ColumnOptions, Flag
from sixtyhop.cli.solve_report import as_text, describe
from sixtyhop.core.columns import parse_column_options
from sixtyhop.core.errors import InputError, warn
from sixtyhop.core.random import Streams


def solve(
    links: Path,
    /,
    *,
    policy: str = DEFAULT_POLICY,
    param: Params = (),
    column: ColumnOptions = (),
    duplex: Literal["half", "full"] = "half",
    rates: Literal["mcs", "shannon", "ay1", "ay2", "ay3", "ay4"] = "mcs",
    backup_places: int = 0,
    backup_method: Literal["exact", "auction"] | None = None,
    relay_relay: Flag = False,
    snr_error_db: float = 0.0,
    eta: float | None = None,
    seed: int = 1,
    json: Flag = False,
) -> None:
    """Associate the stations of a link table, and compare the result with the optimum.

    Parameters
    ----------
    links
        A CSV file with the columns station, role, peer, and rate_mbps, snr_db or rssi_dbm.
    policy
        A registered name, module:Class or file.py:Class.
    duplex
        Whether a relay can send while it receives.
    rates
        mcs takes rate_mbps, or else the PHY rate that the signal allows. shannon is 2160 log2(1 + SNR).
        ay1 to ay4 are as mcs, with the rates of 802.11ay on up to so many bonded channels.
    backup_places
        Give stations backup paths, at most this many at each AP.
    backup_method
        How to choose them. The default is exact, unless the policy returns its own.
    relay_relay
        Let a relay go through another relay.
    snr_error_db
        The standard deviation of the error in the table's signals. Rates are lowered to allow for it.
    eta
        With an SNR error, the accepted chance that a rate is too high. The default is 0.05.
    seed
        Names the random stream.
    json
        Print one JSON value.
    """
    if not 0 <= backup_places <= 10**9:
        raise InputError(f"--backup-places is {backup_places}", "Give a number from 0 to 1000000000")
    if eta is not None and not snr_error_db:
        raise InputError("--eta has no effect without an SNR error", "Add --snr-error-db")
    if backup_method and not backup_places:
        raise InputError("--backup-method has no effect without places", "Add --backup-places")
    problem = read_link_table(links, columns=parse_column_options(column), columns_key="--column").problem(
        rates=rates,
        relay_relay=relay_relay,
        snr_error_db=snr_error_db,
        eta=DEFAULT_ETA if eta is None else eta,
        duplex=duplex,
        backup_places=backup_places,
        rng=Streams(seed).generator("", "policy"),
    )
    if not problem.aps:
        raise InputError("no peer is an AP", "Add links to APs; an AP is a peer that is no station", links)
    # What a plug-in prints must not mix with the result.
    with contextlib.redirect_stdout(sys.stderr):
        chosen = make_policy(policy, parse_params(param))
        assignment = decide(chosen, problem)
    if backup_method:
        assignment = (best_backups if backup_method == "exact" else auction_backups)(problem, assignment)
    assignment = complete_backups(problem, assignment) if backup_places else assignment.without_backups()
    result = describe(policy, chosen, problem, assignment)
    if capped := result.get("signalling", {}).get("capped"):
        warn(f"{capped} of the auctions hit their cap on rounds. Raise it with --param max_rounds=N")
    print(dumps(result, indent=1, allow_nan=False) if json else as_text(result))
