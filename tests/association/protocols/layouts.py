"""Random problems for the tests of the agents."""

import numpy as np

from sixtyhop.association import Problem
from sixtyhop.association.model.rates import mcs_mbps, shannon_mbps

HALL_APS_M = [(5, 11), (12.5, 5), (1.5, 1.5), (5, 27.5), (30, 27.5)]


def hall(seed, clients=150, relays=50, aps_m=HALL_APS_M, side_m=50, loss_db=0, rates=mcs_mbps, **more):
    """The paper's layout and channel. `loss_db` weakens every link."""
    rng = np.random.default_rng(seed)
    places = {
        "client": rng.uniform(0, side_m, (clients, 2)),
        "relay": rng.uniform(0, side_m, (relays, 2)),
        "ap": np.array(aps_m, float),
    }
    fields = {}
    for kind in ("client_ap", "relay_ap", "client_relay"):
        first, second = (places[end] for end in kind.split("_"))
        distance_m = np.maximum(np.linalg.norm(first[:, None] - second[None], axis=2), 1)
        sight = np.exp(-distance_m / 67.1)
        shadow = rng.normal(size=sight.shape)
        path_loss_db = np.where(
            rng.random(sight.shape) < sight,
            68 + 25 * np.log10(distance_m) + 5.8 * shadow,
            78.6 + 29.2 * np.log10(distance_m) + 8.7 * shadow,
        )
        snr_db = 40 + 74.7 - loss_db - path_loss_db + 10 * np.log10(rng.exponential(size=sight.shape))
        fields |= {f"{kind}_mbps": rates(snr_db), f"{kind}_snr_db": snr_db, f"{kind}_los": sight}
    return Problem(**fields, rng=np.random.default_rng(seed), **more)


def shannon_hall(seed, **more):
    return hall(seed, rates=shannon_mbps, **more)


def office(seed, **more):
    """Three APs in a small room, where most links have the top MCS."""
    return hall(seed, 24, 8, [(3, 3), (8, 4), (16, 15)], side_m=18, **more)


def sparse(seed, clients=8, relays=4, aps=3, missing=0.4, **more):
    """Unrelated rates, with ties and missing links."""
    rng = np.random.default_rng(seed)

    def rates(*shape):
        return rng.choice([385, 770, 1155, 1540, 2502.5, 3080, 4620], shape) * (rng.random(shape) > missing)

    return Problem(
        rates(clients, aps),
        rates(relays, aps),
        rates(clients, relays),
        client_ap_los=rng.random((clients, aps)),
        relay_ap_los=rng.random((relays, aps)),
        client_relay_los=rng.random((clients, relays)),
        rng=np.random.default_rng(seed),
        **more,
    )
