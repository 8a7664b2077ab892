"""A few numbers that stand for what a figure shows, so that tests can see it change.

Each kernel runs this file before its first cell, so it imports nothing from the files beside it.
"""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from IPython import get_ipython
from matplotlib.collections import Collection, PathCollection, QuadMesh
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import ArrayLike

BLOCKS = 8
# A share of the axis: about the width of a line, and far above what processors disagree by.
TOLERANCE = 0.005

FRAMES = re.compile(r'<script type="application/json">(.*?)</script>')
PLACES = 64  # A line in a figure with sliders is read at this many places.

#: For each series, its name and a row of numbers: its axis's length, then its summary.
Digest = dict[str, str]


def summary(values: ArrayLike, span: float) -> str:
    """The extremes, and the means of consecutive blocks, of whatever is finite."""
    finite: Any = np.ma.masked_invalid(np.ma.asarray(values, dtype=float)).compressed()
    if len(finite) > BLOCKS + 2:
        means = [block.mean() for block in np.array_split(finite, BLOCKS)]
        finite = np.array([finite.min(), finite.max(), *means])
    digits = 4 - int(np.floor(np.log10(span := abs(span) or 1.0)))
    return " ".join(f"{round(float(value), digits):z.12g}" for value in (span, *finite))


def digest(figure: Figure) -> Digest:
    """Summarise every line, marker, patch and map, in the scale of its axis."""
    found = {
        f"legend: {' | '.join(text.get_text() for text in legend.texts)}": "1"
        for legend in figure.legends
    }
    for panel, ax in enumerate(figure.axes, 1):
        if ax.get_label() == "<colorbar>":
            continue
        scales = {"x": ax.xaxis, "y": ax.yaxis}
        words = [ax.get_title("left"), ax.get_xlabel(), ax.get_ylabel()]
        legend = ax.get_legend()
        words += [text.get_text() for text in (*ax.texts, *(legend.texts if legend else ()))]
        found[f"{panel}: {' | '.join(filter(None, words))}"] = "1"
        for index, artist in enumerate([*ax.lines, *ax.collections, *ax.patches, *ax.images], 1):
            for name, values in _series(artist):
                key = f"{panel}.{index:02} {_identity(artist)} {name}"
                if name in scales:
                    scaled = scales[name].get_transform().transform
                    ends = scaled(np.array(ax.get_xlim() if name == "x" else ax.get_ylim()))
                    with np.errstate(all="ignore"):
                        found[key] = summary(scaled(np.asarray(values, float)), np.ptp(ends))
                else:
                    found[key] = summary(values, 1.0)
        found[f"{panel} limits"] = " ".join(["1", *_limits(ax)])
    return found


def differences(stored: Mapping[str, str], fresh: Mapping[str, str]) -> list[str]:
    """Name each series that has come, gone, or moved by more than the tolerance."""
    found = [f"{key}: no longer drawn" for key in stored if key not in fresh]
    found += [f"{key}: newly drawn" for key in fresh if key not in stored]
    for key in stored.keys() & fresh.keys():
        old, new = (np.array(each[key].split(), dtype=float) for each in (stored, fresh))
        if old.shape != new.shape or np.abs(old - new).max() > TOLERANCE * old[0]:
            found.append(f"{key}: was {stored[key]}, is {fresh[key]}")
    return sorted(found)


def digest_of_frames(explorer: Mapping[str, Any]) -> Digest:
    """A figure with sliders. Each line twice: frame by frame, and from its start to its end."""
    found, arrays = {}, explorer["arrays"]
    for p, panel in enumerate(explorer["panels"]):
        for a, axis in enumerate("xy"):
            frames = [[arrays[line[a]] for line in each["data"][p]] for each in explorer["frames"]]
            span = np.ptp(np.concatenate([values for frame in frames for values in frame]))
            for index, (label, colour, _) in enumerate(panel["lines"]):
                rows = np.array([_resampled(frame[index]) for frame in frames])
                key = f"{p + 1}.{index + 1:02} {colour} '{label}' {axis}"
                found[f"{key} by frame"] = summary(rows, span)
                found[f"{key} by place"] = summary(rows.T, span)
    return found


def digests_in(outputs: Iterable[Mapping[str, Any]]) -> Iterator[Digest]:
    """That of each figure. One with sliders has it in its metadata once its frames are cut out."""
    for output in outputs:
        if frames := FRAMES.search(output.get("data", {}).get("text/html", "")):
            yield digest_of_frames(json.loads(frames[1]))
        elif "digest" in output.get("metadata", {}):
            yield output["metadata"]["digest"]


def _resampled(values: list[float]) -> Any:
    places = np.linspace(0, len(values) - 1, PLACES)
    return np.interp(places, np.arange(len(values)), values) if values else places * np.nan


def _limits(ax: Any) -> Iterator[str]:
    """Where each axis starts, in its own lengths, which shows a shifted or reversed view."""
    for axis, limits in ((ax.xaxis, ax.get_xlim()), (ax.yaxis, ax.get_ylim())):
        low, high = axis.get_transform().transform(np.array(limits))
        yield f"{low / (high - low):z.4f}"


def _identity(artist: Any) -> str:
    label = str(artist.get_label())
    colour = to_hex(artist.get_color()) if isinstance(artist, Line2D) else type(artist).__name__
    return colour if label.startswith("_") or not label else f"{colour} '{label}'"


def _series(artist: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(artist, Line2D):
        points = artist.get_xydata()
    elif isinstance(artist, PathCollection):
        points = artist.get_offsets()
    elif isinstance(artist, QuadMesh):
        points = np.reshape(artist.get_coordinates(), (-1, 2))
    elif isinstance(artist, Collection):
        points = np.concatenate([np.empty((0, 2)), *(p.vertices for p in artist.get_paths())])
    elif isinstance(artist, Patch):
        points = artist.get_patch_transform().transform(artist.get_path().vertices)
    else:
        points = np.reshape(artist.get_extent(), (2, 2)).T
    yield from zip("xy", np.transpose(points), strict=True)
    if (colours := getattr(artist, "get_array", lambda: None)()) is not None:
        shades = np.ma.clip(artist.norm(np.ma.asarray(colours)), 0, 1)
        yield "colour", shades
        if np.ndim(shades) == 2:
            yield "colour by column", shades.T


if shell := get_ipython():
    # Each figure's digest goes into its output's metadata, where readers see nothing.
    shell.display_formatter.mimebundle_formatter.for_type(
        Figure, lambda figure: ({}, {"digest": digest(figure)})
    )
