"""Recognise from their names what the columns of a log hold."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..errors import LogError

_TRAIN, _HELD_OUT = r"(train(ing)?_)?", r"(val|valid|validation|eval|test)_"
_SPLITS = "train|training|val|valid|validation|eval|test"
_SCORE = r"(performance|acc|accuracy|score)"
_REWARD = r"((mean|avg|average|total|ep|episode|episodic)_)*(rew|rewards?|returns?)(_mean|_avg)?"
_SO_FAR = r"((train|training|trainer|time|current|cur|total|global|n|num)_)*"
_RATE = r"(lr|learning_?rate)"
EPOCHS, TIME, LOOSE_RATE = _SO_FAR + "(epoch|episode)s?", "time|t", "rate|mu|eta|step_size"
BATCH = _TRAIN + r"batch(_num|_idx|_index)?"
LONGEST_NAME = 300  # Longer text is a whole line, split at the wrong delimiter.
# These stand in `Log.columns` for a step that has no name.
ROW_NUMBER, INDEX = "(row number)", "(row index)"

# For each kind of column, patterns from most to least trusted. W&B's own "_step" counts calls to
# log, so a trainer's step comes first.
USUAL_NAMES = {
    "step": (
        r"(\w+_)?global_step",
        r"train(ing|er)?_steps?",
        r"steps?",
        _TRAIN + r"(n_|num_)?(steps?|iters?|iterations?|it|batch)(_num|_count)?",
        _SO_FAR + r"(time|env)_?steps?(_total)?",
        _TRAIN + r"(n_|num_)?updates?(_num|_count)?",
        _SO_FAR + r"(steps?|iters?|iterations?)",
        r"wandb_step",
        BATCH,
        EPOCHS,
        TIME,
    ),
    "rate": (_RATE, rf"(?!.*{_RATE}.*(momentum|decay|sched))(\w+_)?{_RATE}(\d+|_\w+)?", LOOSE_RATE),
    "reward": (
        _TRAIN + r"(reward|return)",
        r"(train_|training_|rollout_)?" + _REWARD,
        _HELD_OUT + _REWARD,
        r"(?!(\w+_)?(min|max|std|best|chosen|reject(ed)?)_)\w+_" + _REWARD,
    ),
    "loss": (
        r"loss",
        _TRAIN + r"loss(_step|_train)?",
        _TRAIN + r"(loss_epoch|mse|nll|cross_entropy|error)|(total|batch|epoch)_loss",
        _HELD_OUT + r"loss|loss_(val|valid|validation|eval|test)",
        r"train(ing)?_\w+_loss",
        r"\w+_loss",
    ),
    "performance": (_TRAIN + _SCORE, _HELD_OUT + _SCORE, rf"\w+_({_SCORE}|reward|return)"),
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
        names = [name for name in set(names) if re.search(r"[^\W\d_eE]", name)]  # Not numbers.
        kinds = {kind for kind in USUAL_NAMES if self._ranked(kind, names)}
        return len({"performance" if kind == "reward" else kind for kind in kinds})

    def ranked(self, kind: str, names: Sequence[str]) -> list[list[int]]:
        """The columns that could be of this kind, in groups from most to least trusted."""
        groups = self._ranked(kind, names)
        if not groups and (given := getattr(self, kind, None)) is not None:
            raise LogError(f"no column is called {given!r}")
        return groups

    def _ranked(self, kind: str, names: Sequence[str]) -> list[list[int]]:
        if (given := getattr(self, kind, None)) is not None:
            exact = [i for i, name in enumerate(names) if name == given]
            found = exact or [i for i, n in enumerate(names) if n.casefold() == given.casefold()]
            return [found] if found else []
        left, groups = dict(enumerate(map(_plain, names))), []
        for pattern in USUAL_NAMES[kind]:
            found = [i for i, name in left.items() if re.fullmatch(pattern, name)]
            for i in found:
                del left[i]
            groups += [[i for i in found if bool(run_of(names[i])) == own] for own in (False, True)]
        return [group for group in groups if group]


def is_like(name: str, *patterns: str) -> bool:
    return any(re.fullmatch(pattern, _plain(name)) for pattern in patterns)


def kind_of(name: str) -> str | None:
    return next((kind for kind, usual in USUAL_NAMES.items() if is_like(name, *usual)), None)


def run_of(name: str) -> str:
    """W&B puts the name of the run before that of the column."""
    return name.rpartition(" - ")[0]


def listed(names: Sequence[str]) -> str:
    shown = [repr(name[:200]) for name in names if _plain(name)]
    return ", ".join(shown[:40]) + (", …" if len(shown) > 40 else "")


def described(columns: Mapping[str, str]) -> str:
    unnamed = {ROW_NUMBER: "rows counted as steps", INDEX: "rows counted as steps by their index"}
    return ", ".join(unnamed.get(name, f"{role} = {name!r}") for role, name in columns.items())


def _plain(name: str) -> str:
    """Drop W&B's run prefix, units in brackets, case and punctuation."""
    if len(name) > LONGEST_NAME or name.endswith(("__MIN", "__MAX")):
        return ""
    name = name.rpartition(" - ")[2]
    if name == "_step":
        return "wandb_step"
    name = re.sub(rf"(?i)(.*)[(\[]({_SPLITS})[)\]]", r"\2_\1", name)
    name = re.sub(r"[(\[].*?[)\]]", "", name)
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", "_", name)
    return re.sub(r"[\W_]+", "_", name.casefold()).strip("_")
