"""Time a cold build of the book beside one of the release: make bench-build."""

import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from importlib.metadata import distributions
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
RELEASE, TARGET = "d4d0210", 1.25


def unpack_release(folder: Path) -> None:
    """Its sources, and those of its pinned packages that are not installed here."""
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    installed = {each.name.lower().replace("_", "-") for each in distributions()}
    pins = (folder / "requirements.txt").read_text(encoding="utf-8").splitlines()
    missing = [pin for pin in pins if pin.split("==")[0] not in installed]
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target"]
    subprocess.run([*install, folder / "packages", *missing], check=True)


def cold_build(name: str, folder: Path) -> float:
    """Print one row, and return the processor time of the build and all that it started."""
    path = os.pathsep.join(str(folder / part) for part in ("src", "packages"))
    command = [Path(sys.executable).with_name("jupyter-book"), "build", "book"]
    used, began = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]), time.perf_counter()
    with (folder / "build.log").open("w+", encoding="utf-8") as log:
        options = dict(cwd=folder, env=os.environ | {"PYTHONPATH": path}, stdout=log, stderr=log)
        failed = subprocess.run(command, **options).returncode
        log.seek(0)
        lines = log.read().splitlines()
    if failed:
        sys.exit("\n".join(lines[-30:]))
    used = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - used
    chapters = [line.split("] ")[1] for line in lines if line.endswith(" s") and "] " in line]
    slowest = sorted(chapters, key=lambda each: -float(each.split()[1]))[:4]
    print(f"| {name} | {used:.0f} | {time.perf_counter() - began:.0f} | {', '.join(slowest)} |")
    return used


def main() -> int:
    with tempfile.TemporaryDirectory() as old, tempfile.TemporaryDirectory() as new:
        unpack_release(Path(old))
        for part in ("src", "book"):
            shutil.copytree(ROOT / part, Path(new, part), ignore=shutil.ignore_patterns("_build"))
        print("| Cold build | Processor, s | Elapsed, s | Slowest chapters |\n|---|---|---|---|")
        share = cold_build("this checkout", Path(new)) / cold_build(f"commit {RELEASE}", Path(old))
    print(f"\nThis checkout takes {share:.0%} of the release's time; the target is {TARGET:.0%}.")
    return int(share > TARGET)


if __name__ == "__main__":
    sys.exit(main())
