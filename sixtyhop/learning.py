"""Environments for reinforcement learning: a central one for Gymnasium, and one per client for PettingZoo."""

from sixtyhop.core.errors import MissingComponentError


class _MissingExtraError(MissingComponentError, ImportError):
    pass


try:
    import gymnasium

    from sixtyhop.scenarios.learning.central import AssociationEnv
    from sixtyhop.scenarios.learning.features import FEATURES
    from sixtyhop.scenarios.learning.learned import Learned
    from sixtyhop.scenarios.learning.parallel import ClientsEnv
except ModuleNotFoundError as error:
    if error.name not in ("gymnasium", "pettingzoo"):
        raise
    raise _MissingExtraError(
        f"sixtyhop.learning needs {error.name}", "Install the extra: pip install 'sixtyhop[rl]'"
    ) from None

__all__ = ["FEATURES", "AssociationEnv", "ClientsEnv", "Learned"]

gymnasium.register("sixtyhop/Association-v0", f"{__name__}:AssociationEnv")
