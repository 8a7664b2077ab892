"""The one seed behind every random draw in the book."""

import os

VARIABLE = "LEARNING_EFFORT_SEED"
# Chapters count their draws up from the seed. This far apart, two seeds share no draw.
SPACING = 1_000_000


def seed(number: int = 0) -> int:
    """Return the first of a million NumPy seeds that belong to this number alone.

    The environment variable ``LEARNING_EFFORT_SEED``, if set, takes the place of ``number``.
    """
    overriding = os.environ.get(VARIABLE, "").strip()
    name, text = (VARIABLE, overriding) if overriding else ("the seed", str(number))
    if not text.isdecimal():
        raise ValueError(f"{name} must be a whole number, 0 or more, got {text!r}")
    return int(text) * SPACING
