"""A set of octets, as stretches."""

from bisect import bisect_left, bisect_right


class Stretches:
    """Stretch i runs from `starts[i]` to before `ends[i]`. They are in order, and no two touch."""

    __slots__ = ("ends", "starts")

    def __init__(self) -> None:
        self.starts: list[int] = []
        self.ends: list[int] = []

    def place_of(self, octet: int) -> int:
        """The stretch that holds it, or else the next."""
        return bisect_right(self.ends, octet)

    def add(self, start: int, end: int) -> int:
        """Returns the place of the stretch that now holds them."""
        first, after = bisect_left(self.ends, start), bisect_right(self.starts, end)
        if first < after:
            start, end = min(start, self.starts[first]), max(end, self.ends[after - 1])
        self.starts[first:after] = [start]
        self.ends[first:after] = [end]
        return first

    def remove(self, start: int, end: int) -> None:
        first, after = bisect_right(self.ends, start), bisect_left(self.starts, end)
        if first < after:
            sides = [(self.starts[first], start), (end, self.ends[after - 1])]
            self.starts[first:after] = [left for left, right in sides if left < right]
            self.ends[first:after] = [right for left, right in sides if left < right]
