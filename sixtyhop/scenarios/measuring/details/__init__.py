"""What the report shows beyond the result's tables: the content of details.json."""

from sixtyhop.scenarios.measuring.details.gathering import DETAILS_FORMAT, Details

__all__ = ["DETAILS_FORMAT", "Details"]
