"""Build in a folder of any name. Two of our dependencies read its path as a pattern or a URL."""

import atexit
import glob
import posixpath
import shutil
import tempfile
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx
from sphinx.util.matching import get_matching_files, patmatch
from sqlalchemy import make_url


def leave_out_unlisted(app: Sphinx, config: Any) -> None:
    """sphinx-external-toc looks for such pages with a glob, which finds none under `a [b]/`."""
    if not config.external_toc_exclude_missing:
        return
    contents = config.external_site_map
    for path in get_matching_files(app.srcdir, exclude_patterns=config.exclude_patterns):
        name, suffix = posixpath.splitext(path)
        if suffix not in config.source_suffix or name in contents or path in contents:
            continue
        if not any(patmatch(name, pattern) for pattern in contents.globs()):
            config.exclude_patterns = [*config.exclude_patterns, glob.escape(path)]


def reach_cache_by_a_plain_path(app: Sphinx) -> None:
    """jupyter-cache puts its path into a database URL, where `?` and `%41` mean something else."""
    env: Any = app.env
    cache = Path(env.mystnb_config.execution_cache_path).absolute()
    if make_url(f"sqlite:///{cache}").database != str(cache):
        cache.mkdir(parents=True, exist_ok=True)
        link = Path(tempfile.mkdtemp(), "cache")
        atexit.register(shutil.rmtree, link.parent)
        link.symlink_to(cache)
        env.mystnb_config = env.mystnb_config.copy(execution_cache_path=str(link))
