"""Error models: the chance that a frame is lost, from its MCS, its length and the SNR at the decoder."""

from sixtyhop.phy.errors.model import ErrorModel

__all__ = ["ErrorModel"]
