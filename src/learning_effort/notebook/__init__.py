"""What the chapters need beside the science: checks, claims, self-checks and figures.

It ships with the library so that a downloaded chapter runs in an empty folder.
"""

from .checks import check, check_close, check_zero
from .exercises import SelfCheck, expect
from .explorers import Line, Panel, explorer
from .records import claim, quote, table
from .style import COLOURS, panels, setup, shades

__all__ = [
    "COLOURS",
    "Line",
    "Panel",
    "SelfCheck",
    "check",
    "check_close",
    "check_zero",
    "claim",
    "expect",
    "explorer",
    "panels",
    "quote",
    "setup",
    "shades",
    "table",
]
