"""One look for every figure."""

from typing import Any

import matplotlib as mpl
import numpy as np

from .digests import attach_to_figures

# The Okabe–Ito palette, which survives colour blindness. One colour means one thing throughout.
COLOURS = {
    "optimal": "#D55E00",
    "flat": "#0072B2",
    "ramp": "#009E73",
    "numerical": "#000000",
    "estimate": "#CC79A7",
    "other": "#E69F00",
    "light": "#56B4E9",
    "muted": "#8C8C8C",
}

_STYLE: Any = {
    "figure.dpi": 130,
    "figure.constrained_layout.use": True,
    # An opaque background keeps figures legible in the dark theme.
    "figure.facecolor": "white",
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": mpl.rcsetup.cycler(color=list(COLOURS.values())),
    "legend.frameon": False,
    "legend.fontsize": 8,
    "lines.linewidth": 1.7,
    "lines.markersize": 3.5,
    "image.cmap": "viridis",
}


def setup() -> None:
    """Switch this process to the book's plot style and to 64-bit JAX."""
    import jax

    jax.config.update("jax_enable_x64", True)
    mpl.rcParams.update(_STYLE)
    attach_to_figures()


def panels(columns: int = 1, rows: int = 1, *, height: float = 2.7, **options: Any) -> Any:
    """Return the axes of a new figure as wide as the page."""
    import matplotlib.pyplot as plt

    width = 5.2 if columns == 1 else 7.4
    return plt.subplots(rows, columns, figsize=(width, height * rows), **options)[1]


def shades(count: int, colour: str = COLOURS["optimal"]) -> list[str]:
    """Return ``count`` shades of one colour from light to dark, for an ordered family."""
    ramp = mpl.colors.LinearSegmentedColormap.from_list("", ["white", colour, "black"])
    return [mpl.colors.to_hex(ramp(level)) for level in np.linspace(0.2, 0.8, count)]
