"""A hash of what went over the air."""

import hashlib
import struct


class Fingerprint:
    """Covers each PPDU's times, ends, beam and MCS, and the content of every vendor element."""

    def __init__(self) -> None:
        #: Every medium adds its PPDUs here.
        self.log: list[int] = []
        self._ppdus = hashlib.sha256()
        self._payloads = hashlib.sha256()

    def add_payload(self, content: bytes) -> None:
        self._payloads.update(bytes((len(content),)) + content)

    def flush(self) -> None:
        self._ppdus.update(struct.pack(f"<{len(self.log)}q", *self.log))
        self.log.clear()

    def hexdigest(self) -> str:
        self.flush()
        return hashlib.sha256(self._ppdus.digest() + self._payloads.digest()).hexdigest()[:16]
