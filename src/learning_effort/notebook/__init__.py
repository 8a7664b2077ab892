"""What the chapters need beside the science: checks, claims, self-checks and figures.

It ships with the library so that a downloaded chapter runs in an empty folder.
"""

from .checks import check, check_close, check_zero
from .claims import Change, claim, matches
from .equations import check_equation, sampled
from .exercises import SelfCheck, expect, expect_call
from .explorers import Line, Panel, explorer
from .records import quote, table
from .style import COLOURS, panels, setup, shades

__all__ = [
    "COLOURS",
    "Change",
    "Line",
    "Panel",
    "SelfCheck",
    "check",
    "check_close",
    "check_equation",
    "check_zero",
    "claim",
    "expect",
    "expect_call",
    "explorer",
    "matches",
    "panels",
    "quote",
    "sampled",
    "setup",
    "shades",
    "table",
]
