"""Tasks, controllers, the training loop and `trace`, and the progress line of their long calls."""

import os
import sys

from tqdm import tqdm

DELAY_SECONDS = 2.0  # A shorter call needs no progress line.


def progress(name: str, unit: str) -> tqdm:
    """It appears only in a terminal or a notebook, and clears itself. TQDM_DISABLE=1 hides it."""
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    watched = in_notebook or (sys.stderr is not None and sys.stderr.isatty())
    hidden = not watched or bool(os.environ.get("TQDM_DISABLE"))
    return tqdm(desc=name, unit=f" {unit}", delay=DELAY_SECONDS, leave=False, disable=hidden)
