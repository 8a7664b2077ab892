"""Recognise what the columns of a log hold."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ..errors import LogError

_TRAIN, _HELD_OUT = r"(train(ing)?_)?", r"(val|valid|validation|eval|test)_"
_SPLITS = "train|training|val|valid|validation|eval|test"
_SCORE = r"(performance|acc|accuracy|score|reward|return)"

# For each role, patterns from most to least trusted. W&B's own "_step" counts calls to log,
# so a trainer's step comes first.
USUAL_NAMES = {
    "step": (
        r"(\w+_)?global_step",
        r"train(ing|er)?_steps?",
        r"steps?",
        _TRAIN + r"(n_|num_)?(steps?|iters?|iterations?|it|updates?|batch)(_num|_count)?",
        r"wandb_step",
        r"time|t",
        _TRAIN + r"epochs?",
    ),
    "rate": (
        r"lr|learning_?rate",
        r"\w+_(lr|learning_?rate)|(lr|learning_rate)_(?!.*(momentum|decay))\w+",
        r"rate|mu|eta|step_size",
    ),
    "loss": (
        r"loss",
        _TRAIN + r"loss(_step|_train)?",
        _TRAIN + r"(loss_epoch|mse|nll|cross_entropy|error)|(total|batch|epoch)_loss",
        _HELD_OUT + r"loss|loss_(val|valid|validation|eval|test)",
        r"\w+_loss",
    ),
    "performance": (_TRAIN + _SCORE, _HELD_OUT + _SCORE, r"\w+_" + _SCORE),
}


@dataclass(frozen=True)
class Wanted:
    """Column names that the user gave; None means look for a usual name."""

    step: str | None = None
    rate: str | None = None
    loss: str | None = None
    performance: str | None = None

    def roles_in(self, names: Sequence[str]) -> int:
        """How many roles a row of text could fill, were it the header."""
        return sum(bool(self._matches(role, names)) for role in USUAL_NAMES)

    def find(self, role: str, names: Sequence[str]) -> int | None:
        found = self._matches(role, names)
        if len(found) > 1:
            raise LogError(
                f"several columns could be the {role} ({listed([names[i] for i in found])}); "
                f"choose one with --{role}-column"
            )
        if not found and getattr(self, role) is not None:
            raise LogError(f"no column is called {getattr(self, role)!r}; found {listed(names)}")
        return found[0] if found else None

    def _matches(self, role: str, names: Sequence[str]) -> list[int]:
        if (given := getattr(self, role)) is not None:
            exact = [i for i, name in enumerate(names) if name == given]
            return exact or [i for i, n in enumerate(names) if n.casefold() == given.casefold()]
        plain = [_plain(name) for name in names]
        for pattern in USUAL_NAMES[role]:
            if found := [i for i, name in enumerate(plain) if re.fullmatch(pattern, name)]:
                return [i for i in found if " - " not in names[i]] or found
        return []


def listed(names: Sequence[str]) -> str:
    shown = [repr(name[:60]) for name in names if name]
    return ", ".join(shown[:12]) + (", …" if len(shown) > 12 else "")


def _plain(name: str) -> str:
    """Drop W&B's run prefix, units in brackets, case and punctuation."""
    if name.endswith(("__MIN", "__MAX")):
        return ""
    name = name.rpartition(" - ")[2]
    if name == "_step":
        return "wandb_step"
    name = re.sub(rf"(?i)(.*)[(\[]({_SPLITS})[)\]]", r"\2_\1", name)
    name = re.sub(r"[(\[].*?[)\]]", "", name)
    return re.sub(r"[\W_]+", "_", name.casefold()).strip("_")
