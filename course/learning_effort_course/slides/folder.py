"""Replace an earlier build, and nothing else. A record of digests tells which files are ours."""

import json
from hashlib import sha256
from pathlib import Path

from learning_effort.notebook.editions import copy_writable

RECORD = ".slides.json"


def earlier_files(output: Path) -> set[str]:
    """The files that an earlier build wrote here. If one has been edited, that is an error."""
    if not output.exists() or not any(output.iterdir()):
        return set()
    try:
        record = dict(json.loads((output / RECORD).read_text(encoding="utf-8")))
    except (FileNotFoundError, TypeError, ValueError):
        raise ValueError(f"{output} holds something other than slides; name a new folder") from None
    ours = {name for name in _files(output) if name in record}
    if edited := sorted(name for name in ours if _digest(output / name) != record[name]):
        raise ValueError(
            f"{output / edited[0]} has been edited, and would be lost. Move it out of {output}; "
            "to build from edited lectures, name their folder with --lectures"
        )
    return ours


def publish(built: Path, output: Path) -> None:
    earlier, new = earlier_files(output), _files(built)
    if taken := sorted(name for name in new - earlier if (output / name).exists()):
        raise ValueError(f"{output / taken[0]} would be overwritten; move it out of {output}")
    for name in earlier:
        (output / name).unlink()
    output.mkdir(parents=True, exist_ok=True)
    record = {name: _digest(built / name) for name in sorted(new)}
    (output / RECORD).write_text(json.dumps(record, indent=0), encoding="utf-8")
    copy_writable(built, output)


def _files(folder: Path) -> set[str]:
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


def _digest(path: Path) -> str:
    return sha256(path.read_bytes()).hexdigest()
