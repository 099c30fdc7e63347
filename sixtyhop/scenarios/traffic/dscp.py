"""The access category of an IP packet."""

from typing import Final

from sixtyhop.mac.timing import CATEGORIES

#: Where RFC 8325 departs from the code point's top three bits, as Linux's Wi-Fi stack follows it.
_USER_PRIORITIES: Final = {
    **dict.fromkeys((10, 12, 14, 16), 0),  # AF1x and CS2
    **dict.fromkeys((18, 20, 22), 3),  # AF2x
    **dict.fromkeys((24, 26, 28, 30), 4),  # CS3 and AF3x
    **dict.fromkeys((44, 46), 6),  # VOICE-ADMIT and EF
}
_CATEGORY_OF_PRIORITY: Final = {tid: name for name, category in CATEGORIES.items() for tid in category.tids}

CATEGORY_OF_DSCP: Final = tuple(
    _CATEGORY_OF_PRIORITY[_USER_PRIORITIES.get(dscp, dscp >> 3)] for dscp in range(64)
)
