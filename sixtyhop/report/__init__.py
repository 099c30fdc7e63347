"""Reports and figures."""

from sixtyhop.report.notebook import show
from sixtyhop.report.page import render_run

__all__ = ["render_run", "show"]
