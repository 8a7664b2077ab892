"""Print how fast the book's sketchpad answers, beside `solve`: python -m benchmarks.sketchpad."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from scipy.interpolate import PchipInterpolator

import learning_effort as le
from book._ext.printing.printer import chromium

from .timing import once

PROBLEMS = 200
STATIC = (Path(__file__).resolve().parents[1] / "book" / "_static").as_uri()
PAGE = f"""<!doctype html><meta charset="utf-8"><link rel="stylesheet" href="{STATIC}/sketch.css">
<script src="{STATIC}/sketch-solver.js"></script><script src="{STATIC}/sketch.js"></script>
<figure id="plot-sketchpad"></figure>"""

# Sets up a problem through the controls, then times the last slider's input event. A task queued
# from an animation frame runs once that frame is painted.
RESPOND = """async ([heights, positions]) => {
    const painted = () => new Promise(done => requestAnimationFrame(() => setTimeout(done)));
    document.querySelectorAll(".handle").forEach((handle, i) => {
        const press = key => handle.dispatchEvent(new KeyboardEvent("keydown", {key}));
        const gap = () => heights[i] - handle.ariaValueNow;
        while (Math.abs(gap()) > 0.095) press(gap() > 0 ? "PageUp" : "PageDown");
        while (Math.abs(gap()) > 0.005) press(gap() > 0 ? "ArrowUp" : "ArrowDown");
    });
    await painted();
    const inputs = [...document.querySelectorAll("input")];
    inputs.forEach((input, i) => input.value = positions[i]);
    const began = performance.now();
    inputs[0].dispatchEvent(new Event("input"));
    const handled = performance.now() - began;
    await painted();
    return [handled, performance.now() - began, inputs.map(input => +input.ariaValueText)];
}"""


def measure(page, rng: np.random.Generator) -> tuple[float, float, float]:
    gains = rng.exponential(size=8) * (rng.random(8) < 0.7) + 1e-9
    heights = np.round(np.cumsum(gains) / gains.sum(), 2).tolist()
    positions = [rng.uniform(-1.7, 0.3), rng.uniform(2, 20), min(1.0, rng.uniform(0.4, 1.2))]
    handled, drawn, (beta, horizon, discount) = page.evaluate(RESPOND, [heights, positions])

    clock = np.linspace(0, 13.5, 2701)
    cubic = PchipInterpolator(1.5 * np.arange(10), [0, *heights, heights[-1]])
    curve = le.LearningCurve(clock, cubic(clock))
    objective = le.Objective(horizon, le.QuadraticCost(beta), discount)
    return handled, drawn, 1000 * once(partial(le.solve, curve, objective))[0]


def main() -> None:
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        file = Path(folder) / "page.html"
        file.write_text(PAGE, encoding="utf-8")
        page = browser.new_page()
        page.goto(file.as_uri())
        times = np.array([measure(page, rng) for _ in range(PROBLEMS)])
    print(f"| {PROBLEMS} random problems | Median (ms) | Worst (ms) |\n|---|---|---|")
    names = ("Sketchpad, input event handled", "Sketchpad, input event to drawn", "`solve`")
    for name, column in zip(names, times.T, strict=True):
        print(f"| {name} | {np.median(column):.1f} | {column.max():.1f} |")


if __name__ == "__main__":
    main()
