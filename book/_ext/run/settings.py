"""Jupyter Book's execution settings: each is obeyed, or refused by name."""

from typing import Any

from myst_nb.core.config import NbParserConfig
from nbformat import NotebookNode
from sphinx.errors import ConfigError

# For each setting that we cannot vary: its name under `execute:`, its one value, and the reason.
FIXED = {
    "execution_mode": (
        "execute_notebooks",
        "cache",
        "The prose, the report and the notebooks are all made from the cached outputs. To run "
        "every chapter again, use `jupyter-book clean --all` first.",
    ),
    "execution_excludepatterns": (
        "exclude_patterns",
        [],
        "A chapter's prose quotes its outputs. To skip one, take it out of _toc.yml.",
    ),
    "execution_in_temp": (
        "run_in_temp",
        True,
        "Chapters run in an empty folder, as their downloaded notebooks must.",
    ),
    "execution_raise_on_error": (
        "raise_on_error",
        True,
        "To build a page whose code fails, set allow_errors, or tag the cell raises-exception.",
    ),
}


def refuse_unsupported(config: NbParserConfig, place: str) -> None:
    for field, (name, required, reason) in FIXED.items():
        given = getattr(config, field)
        if (list(given) if isinstance(given, tuple) else given) != required:
            raise ConfigError(
                f"{place} sets {name} ({field}) to {given!r}, but this book needs {required!r}. "
                + reason
            )


def options_for(name: str, notebook: NotebookNode, config: NbParserConfig) -> dict[str, Any]:
    """How to run one page, whose front matter may override the book's settings."""
    if "execution" in notebook.metadata:
        raise ConfigError(
            f"The page {name} has the key `execution`, which MyST-NB no longer reads. Put "
            "execution_timeout or execution_allow_errors under the key `mystnb`."
        )
    own = config.copy(**notebook.metadata.get(config.metadata_key, {}))
    refuse_unsupported(own, f"The page {name}")
    if own.execution_cache_path != config.execution_cache_path:
        raise ConfigError(f"The page {name} sets execution_cache_path, but a book has one cache.")
    return {"timeout": own.execution_timeout, "allow_errors": own.execution_allow_errors}
