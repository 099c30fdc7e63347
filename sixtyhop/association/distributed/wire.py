"""Messages, and the content of the Vendor Specific element that carries them (docs/element.md)."""

import functools
import struct
import typing
from collections.abc import Callable, Iterable
from typing import Annotated, Any, ClassVar, Final, NamedTuple, TypeAlias, TypeVar, dataclass_transform

import attrs

from sixtyhop.core.errors import PluginError

VERSION: Final = 1
NOTICES: Final = 1
UNICAST: Final = 2
#: The whole content of a frame that tests a backup path.
PROBE: Final = 3
MAX_CONTENT_BYTES: Final = 252
MAX_NODES: Final = 2**15
#: Prices, bids and gains travel as whole numbers of 1/1024 of a natural-log unit.
PRICE_SCALE: Final = 1024

TRANSPORT_CODES: Final = range(1, 16)
BUILT_IN_CODES: Final = range(16, 128)
USER_CODES: Final = range(128, 256)

U8: TypeAlias = Annotated[int, "B"]
U16: TypeAlias = Annotated[int, "H"]
U32: TypeAlias = Annotated[int, "I"]
I8: TypeAlias = Annotated[int, "b"]
I16: TypeAlias = Annotated[int, "h"]
I32: TypeAlias = Annotated[int, "i"]
#: A node's number, or -1 for none.
Node: TypeAlias = Annotated[int, "h"]
Flag: TypeAlias = Annotated[bool, "?"]

_UNICAST_HEADER: Final = struct.Struct("<BBhhB")
_ORIGIN: Final = struct.Struct("<h")
_MAX_MESSAGE_BYTES: Final = MAX_CONTENT_BYTES - _UNICAST_HEADER.size


class MalformedElementError(ValueError):
    """Bytes that are no element of ours. A receiver drops them."""


class Message:
    """Base of all messages. Declare one with `@message(code)`."""

    __slots__ = ()
    code: ClassVar[int]
    layout: ClassVar["_Layout"]

    @property
    def precedence(self) -> int:
        """Off the air, messages can arrive at one instant. The higher is then handed over first."""
        return 0

    @property
    def can_wait(self) -> bool:
        """On the air, whether it may wait for a station's next SP, which spares the contention periods."""
        return False


_M = TypeVar("_M", bound=Message)


@dataclass_transform(frozen_default=True)
def message(code: int) -> Callable[[type[_M]], type[_M]]:
    """Make a `Message` subclass a frozen record with this type code. Plug-ins use 128 to 255.

    Fields are `U8`, `U16`, `U32`, `I8`, `I16`, `I32`, `Node` or `Flag`. The last may be a list:
    `tuple[X, ...]`, where X is one of those or a `NamedTuple` of them.
    """

    def declare(plain: type[_M]) -> type[_M]:
        if not (isinstance(plain, type) and issubclass(plain, Message) and code in range(1, 256)):
            raise PluginError(
                f"{plain.__name__} cannot be message type {code}", "Derive it from Message and use 128 to 255"
            )
        kind = attrs.frozen(plain)
        kind.code = code
        kind.layout = _Layout(kind)
        return kind

    return declare


def to_fixed(value: float) -> int:
    """A price or gain in natural-log units, as the integer that is sent."""
    return round(value * PRICE_SCALE)


def list_capacity(kind: type[Message]) -> int:
    """How many items the list of one such message can hold. Longer lists go in several messages."""
    return kind.layout.capacity


def _format(owner: type, name: str, hint: Any) -> str:
    if typing.get_origin(hint) is not Annotated:
        raise PluginError(
            f"field '{name}' of {owner.__name__} has no fixed width",
            "Annotate it with U8, U16, U32, I8, I16, I32, Node or Flag; only the last field may be a list",
        )
    return str(hint.__metadata__[0])


class _Layout:
    """How one message type's fields lie in octets."""

    def __init__(self, kind: type[Message]) -> None:
        hints = typing.get_type_hints(kind, include_extras=True)
        self.kind: Any = kind
        self.names = [field.name for field in attrs.fields(typing.cast(Any, kind))]
        self.item: struct.Struct | None = None
        self.record: Any = None
        self.capacity = 0
        if self.names and typing.get_origin(hints[self.names[-1]]) is tuple:
            self.list_name = self.names.pop()
            item = typing.get_args(hints[self.list_name])[0]
            parts = {self.list_name: item}
            if hasattr(item, "_fields"):
                self.record, parts = item, typing.get_type_hints(item, include_extras=True)
            self.item = struct.Struct("<" + "".join(_format(kind, *part) for part in parts.items()))
        head = "".join(_format(kind, name, hints[name]) for name in self.names)
        self.head = struct.Struct("<" + head + ("B" if self.item else ""))
        if self.head.size > _MAX_MESSAGE_BYTES:
            raise PluginError(f"{kind.__name__} is over {_MAX_MESSAGE_BYTES} octets long", "Split it")
        if self.item:
            self.capacity = (_MAX_MESSAGE_BYTES - self.head.size) // self.item.size

    def pack(self, value: Message) -> bytes:
        fields = [getattr(value, name) for name in self.names]
        try:
            if self.item is None:
                return self.head.pack(*fields)
            items = getattr(value, self.list_name)
            if len(items) > self.capacity:
                raise struct.error(f"its list holds at most {self.capacity} items")
            rows = items if self.record else zip(items)
            return self.head.pack(*fields, len(items)) + b"".join([self.item.pack(*row) for row in rows])
        except (struct.error, TypeError) as error:
            raise PluginError(
                f"{value!r} cannot be encoded: {error}", "Send whole numbers that fit their fields"
            ) from None

    def unpack(self, data: bytes, start: int) -> tuple[Message, int]:
        """The message at `start`, and where it ends."""
        fields = self.head.unpack_from(data, start)
        start += self.head.size
        if self.item is None:
            return self.kind(*fields), start
        end = start + fields[-1] * self.item.size
        if end > len(data):
            raise struct.error("the list is cut short")
        rows = self.item.iter_unpack(data[start:end])
        items = tuple([self.record(*row) if self.record else row[0] for row in rows])
        return self.kind(*fields[:-1], items), end


class Envelope(NamedTuple):
    """A decoded message. `destination` is -1 for a notice."""

    origin: int
    destination: int
    message: Message


@attrs.frozen
class Unknown(Message):
    """A stand-in for octets of a type that the codec was not told about."""

    type_code: int
    octets: int


class Codec:
    """The encoder and decoder of the message types that it is given. A content is what follows 02-44-4D."""

    def __init__(self, kinds: Iterable[type[Message]]) -> None:
        self._kinds: dict[int, type[Message]] = {}
        for kind in kinds:
            if "layout" not in vars(kind):
                raise PluginError(f"{kind.__name__} is no message type", "Put @message(code) above its class")
            if self._kinds.setdefault(kind.code, kind) is not kind:
                raise PluginError(
                    f"{kind.__name__} and {self._kinds[kind.code].__name__} both have type code {kind.code}",
                    "Give each of your message types its own code, from 128 to 255",
                )
        #: The messages in one element's content; raises `MalformedElementError`. Unknown types are skipped.
        #: It remembers recent contents, because many stations hear the same beacon.
        self.decode: Callable[[bytes], tuple[Envelope, ...]] = functools.lru_cache(1024)(self._known)

    def encode_unicast(self, origin: int, destination: int, value: Message) -> bytes:
        body = self._pack(value)
        return _UNICAST_HEADER.pack(UNICAST, VERSION, origin, destination, value.code) + body

    def encode_notices(self, notices: Iterable[tuple[int, Message]]) -> list[bytes]:
        """As many contents as these (origin, message) pairs need, grouped by type; none for no notices."""
        groups: dict[int, list[bytes]] = {}
        for origin, value in notices:
            record = _ORIGIN.pack(origin) + self._pack(value)
            groups.setdefault(value.code, []).append(record)
        contents: list[bytearray] = []
        for code in sorted(groups):
            length_at = 0
            for record in groups[code]:
                needed = len(record) + (0 if length_at else 2)
                if not contents or len(contents[-1]) + needed > MAX_CONTENT_BYTES:
                    contents.append(bytearray((NOTICES, VERSION)))
                    length_at = 0
                content = contents[-1]
                if not length_at:
                    content += bytes((code, 0))
                    length_at = len(content) - 1
                content += record
                content[length_at] += len(record)
        return [bytes(content) for content in contents]

    def _pack(self, value: Message) -> bytes:
        kind = type(value)
        if self._kinds.get(getattr(kind, "code", 0)) is not kind:
            raise PluginError(
                f"{value!r} is not of a declared message type", "List its class in the policy's `messages`"
            )
        return kind.layout.pack(value)

    def _known(self, content: bytes) -> tuple[Envelope, ...]:
        return tuple([found for found in self.parse(content) if type(found.message) is not Unknown])

    def parse(self, content: bytes) -> list[Envelope]:
        """Like `decode`, with an `Unknown` for each stretch of an unknown type."""
        if not 2 <= len(content) <= MAX_CONTENT_BYTES:
            raise MalformedElementError(f"{len(content)} octets long")
        if content[1] != VERSION:
            raise MalformedElementError(f"version {content[1]}, where this release reads {VERSION}")
        try:
            if content[0] == UNICAST:
                return [self._parse_unicast(content)]
            if content[0] == NOTICES:
                return self._parse_notices(content)
            if content[0] == PROBE:
                return []
        except struct.error:
            raise MalformedElementError("cut short") from None
        raise MalformedElementError(f"unknown element type {content[0]}")

    def _parse_unicast(self, content: bytes) -> Envelope:
        _, _, origin, destination, code = _UNICAST_HEADER.unpack_from(content)
        if origin < 0 or destination < 0:
            raise MalformedElementError("a negative node number")
        if code not in self._kinds:
            return Envelope(origin, destination, Unknown(code, len(content) - _UNICAST_HEADER.size))
        value, end = self._kinds[code].layout.unpack(content, _UNICAST_HEADER.size)
        if end != len(content):
            raise MalformedElementError("octets left over")
        return Envelope(origin, destination, value)

    def _parse_notices(self, content: bytes) -> list[Envelope]:
        found = []
        start = 2
        while start < len(content):
            code, length = struct.unpack_from("BB", content, start)
            (group,) = struct.unpack_from(f"{length}s", content, start + 2)
            start += 2 + length
            if code not in self._kinds:
                found.append(Envelope(-1, -1, Unknown(code, length)))
                continue
            at = 0
            while at < length:
                (origin,) = _ORIGIN.unpack_from(group, at)
                if origin < 0:
                    raise MalformedElementError("a negative node number")
                value, at = self._kinds[code].layout.unpack(group, at + _ORIGIN.size)
                found.append(Envelope(origin, -1, value))
        return found
