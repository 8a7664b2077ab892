"""One look for every figure."""

import os
import subprocess
import sys
from importlib.resources import files
from importlib.util import find_spec
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.font_manager import fontManager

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

# The page's column is this many hundreds of pixels wide, so 13 points match its prose.
WIDTH = 7.6
# Compile a loop of small steps into one kernel, with the widest vectors that there are. The
# default level of optimisation unrolls its short inner loops, and then fails to vectorise them.
_COMPILER = (
    "--xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=100000000 "
    "--xla_cpu_prefer_vector_width=512 --xla_backend_optimization_level=2"
)
_JAX_WITH_THESE_FLAGS = "0.10.2"

_STYLE: Any = {
    "figure.dpi": 100,
    "figure.constrained_layout.use": True,
    # An opaque background keeps figures legible in the dark theme.
    "figure.facecolor": "white",
    "font.size": 13,
    "xtick.labelsize": 12,
    "ytick.labelsize": 12,
    "axes.edgecolor": "0.35",
    "axes.titlesize": 13,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": mpl.rcsetup.cycler(color=list(COLOURS.values())),
    "legend.frameon": False,
    "legend.fontsize": 12,
    "legend.handlelength": 1.5,
    "legend.labelspacing": 0.3,
    "legend.columnspacing": 1.4,
    "lines.linewidth": 2.0,
    "lines.markersize": 4.0,
    "image.cmap": "viridis",
}


def setup() -> None:
    """Switch this process to the book's plot style and to 64-bit JAX."""
    import jax

    _tune_compiler(jax.__version__)
    jax.config.update("jax_enable_x64", True)
    mpl.rcParams.update(_STYLE)
    if find_spec("font_source_sans_pro"):
        font = files("font_source_sans_pro") / "files" / "SourceSansPro-Regular.ttf"
        fontManager.addfont(str(font))
        mpl.rcParams["font.family"] = ["Source Sans Pro", "DejaVu Sans"]
    # No shell can be running unless IPython has been imported.
    if "IPython" in sys.modules and sys.modules["IPython"].get_ipython():
        from matplotlib_inline.backend_inline import set_matplotlib_formats

        set_matplotlib_formats("retina", bbox_inches=None)


def _tune_compiler(version: str) -> None:
    """XLA ends the process on a flag that it does not know, so another process tries them first."""
    given = os.environ.get("XLA_FLAGS", "")
    if _COMPILER in given:
        return
    flags = {"XLA_FLAGS": f"{_COMPILER} {given}"}
    if version != _JAX_WITH_THESE_FLAGS:
        trial = [sys.executable, "-c", "import jax; jax.jit(abs)(1.0)"]
        on_cpu = os.environ | flags | {"JAX_PLATFORMS": "cpu"}
        if subprocess.run(trial, env=on_cpu, capture_output=True).returncode:
            return
    os.environ.update(flags)


def panels(columns: int = 1, rows: int = 1, *, height: float = 2.7, **options: Any) -> Any:
    """Return the axes of a new figure as wide as the page, ``height`` inches to a row."""
    import matplotlib.pyplot as plt

    size = WIDTH, height * rows + 0.4  # The rest is for a legend or the lowest labels.
    return plt.subplots(rows, columns, figsize=size, **options)[1]


def legend(*axes: Any, columns: int | None = None) -> None:
    """Put one legend above the figure, for the labelled lines in these axes."""
    entries = {
        label: handle
        for ax in axes
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    axes[0].figure.legend(
        entries.values(), entries, loc="outside upper center", ncols=columns or len(entries)
    )


def shades(count: int, colour: str = COLOURS["optimal"]) -> list[str]:
    """Return ``count`` shades of one colour from light to dark, for an ordered family."""
    ramp = mpl.colors.LinearSegmentedColormap.from_list("", ["white", colour, "black"])
    return [mpl.colors.to_hex(ramp(level)) for level in np.linspace(0.2, 0.8, count)]
