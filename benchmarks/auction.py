"""How the paper's policies settle on the air in a static network. docs/auction.md has the figures.

python benchmarks/auction.py [--runs 10] [--scenario hall] [--cases auction,lossy,...] [--set KEY=VALUE]...
"""

from market import main

AUCTION = {"association.policy": "auction"}
#: Each case's settings, its length, and the interval from which its gap is judged.
CASES = {
    "auction": (AUCTION, 70, 50),
    "auction-direct": ({"association.policy": "auction-direct"}, 70, 50),
    "load-bias": ({"association.policy": "load-bias"}, 70, 50),
    "lossy": (AUCTION | {"association.signalling_loss": 0.2}, 70, 50),
    "cold": (AUCTION | {"association.start": "cold"}, 130, 100),
}

if __name__ == "__main__":
    main(__doc__, CASES, settled_from=50)
