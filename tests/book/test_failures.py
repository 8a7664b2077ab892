"""The build hides no failure, and depends on nothing personal."""

import nbformat
import pytest
from myst_nb.core.config import NbParserConfig
from run.settings import options_for
from small_book import SmallBook
from sphinx.errors import ConfigError

STRICT = "--warningiserror", "--keep-going"
SETUP = "from learning_effort import notebook as nb\nnb.setup()\n"
BAD_LABEL = r'nb.panels().set_xlabel(r"$\nosuch{w}$");'
OURS = NbParserConfig(execution_mode="cache", execution_in_temp=True, execution_raise_on_error=True)


def add_notebook(small, code):
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    cells = [nbformat.v4.new_markdown_cell("# Added"), nbformat.v4.new_code_cell(code)]
    notebook = nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})
    small.write("added.ipynb", nbformat.writes(notebook))
    small.write("_toc.yml", "format: jb-book\nroot: index\nchapters:\n- file: other\n- file: added")


@pytest.mark.slow
def test_a_figure_that_fails_to_draw_stops_every_build_and_names_its_chapter(small):
    small.chapter("other", SETUP + BAD_LABEL)
    for _ in range(2):
        result = small.build()
        assert result.returncode != 0 and "other.md" in result.stdout
        assert "Unknown symbol" in result.stdout


@pytest.mark.slow
def test_a_notebook_that_a_course_adds_is_held_to_the_same(small):
    add_notebook(small, f"import matplotlib.pyplot as plt\n{SETUP}{BAD_LABEL}\nplt.show()")
    result = small.build()
    assert result.returncode != 0 and "added.ipynb" in result.stdout
    add_notebook(small, "print(6 * 700)")
    assert "added" in small.executed(*STRICT) and "4200" in small.page("added")


@pytest.mark.slow
def test_a_warning_fails_the_second_strict_build_too(small):
    small.chapter("other", "import warnings\nwarnings.warn('a glyph is missing')")
    for _ in range(2):
        result = small.build(*STRICT)
        assert result.returncode != 0 and "stderr was found" in result.stdout


@pytest.mark.slow
def test_personal_settings_change_no_page(plain, monkeypatch):
    startup = plain.folder / "ipython" / "profile_default" / "startup"
    startup.mkdir(parents=True)
    (startup / "0.py").write_text("import numpy\nnumpy.set_printoptions(precision=1)", "utf-8")
    (plain.folder / "matplotlibrc").write_text("xtick.color: white", "utf-8")
    personal = {
        "IPYTHONDIR": plain.folder / "ipython",
        "PYTHONSTARTUP": startup / "0.py",
        "MATPLOTLIBRC": plain.folder,
        "MPLCONFIGDIR": plain.folder,
        "JAX_DISABLE_JIT": 1,
    }
    for name, value in personal.items():
        monkeypatch.setenv(name, str(value))
    seen = "matplotlib.rcParams['xtick.color'], numpy.ones(1) / 8, jax.config.jax_disable_jit"
    plain.chapter("other", f"import jax, matplotlib, numpy\n{SETUP}print({seen})")
    plain.executed()
    assert "black [0.125] False" in plain.page("other")


@pytest.mark.slow
def test_errors_are_shown_for_just_as_long_as_they_are_allowed(small):
    small.chapter("other", "1 / 0")
    small.configure("\nexecute:\n", "\nexecute:\n  allow_errors: true\n")
    assert "other" in small.executed() and "ZeroDivisionError" in small.page("other")
    small.configure("allow_errors: true", "allow_errors: false")
    result = small.build()
    assert result.returncode != 0 and "other.md" in result.stdout


@pytest.mark.slow
def test_a_setting_that_cannot_be_obeyed_is_refused_before_anything_runs(small):
    small.configure("execute_notebooks: cache", 'execute_notebooks: "off"')
    result = small.build()
    assert result.returncode != 0 and "executing" not in result.stdout
    assert "_config.yml sets execute_notebooks (execution_mode) to 'off'" in result.stdout


@pytest.mark.parametrize(
    ("front_matter", "named"),
    [
        ({"mystnb": {"execution_mode": "force"}}, "execute_notebooks"),
        ({"mystnb": {"execution_excludepatterns": ["*"]}}, "exclude_patterns"),
        ({"mystnb": {"execution_in_temp": False}}, "run_in_temp"),
        ({"mystnb": {"execution_raise_on_error": False}}, "raise_on_error"),
        ({"mystnb": {"execution_cache_path": "mine"}}, "execution_cache_path"),
        ({"execution": {"timeout": 5}}, "execution_timeout"),
    ],
)
def test_a_pages_own_setting_is_refused_by_name(front_matter, named):
    with pytest.raises(ConfigError, match=f"page mine .*{named}"):
        options_for("mine", nbformat.v4.new_notebook(metadata=front_matter), OURS)


def test_a_page_may_set_its_own_timeout_and_allow_errors():
    own = {"mystnb": {"execution_timeout": 5, "execution_allow_errors": True}}
    found = options_for("mine", nbformat.v4.new_notebook(metadata=own), OURS)
    assert found == {"timeout": 5, "allow_errors": True}


@pytest.mark.slow
def test_the_book_builds_in_a_folder_of_any_name(tmp_path):
    name = "course [autumn] é #1 100%41 & 'x' {y} (z)" + "*?" * (tmp_path.anchor == "/")
    small = SmallBook(tmp_path / name)
    small.write("draft [2].md", "# Not in the table of contents\n")
    assert small.executed(*STRICT) == ["index", "other"] and "42" in small.page("other")
    assert small.executed(*STRICT) == []
    assert [path.name for path in tmp_path.iterdir()] == [name]
