"""The two GitHub workflows. `.ci/run` runs their commands, and test_browser.py uses a sub-path."""

import shutil
import subprocess

import pytest
import yaml

from learning_effort.cli import main


@pytest.fixture(params=["project", "course"])
def workflow(request, root, tmp_path):
    if request.param == "course":
        main(["book", str(root := tmp_path), "--student"])
    return root / ".github" / "workflows" / "pages.yml"


def jobs(workflow):
    return yaml.safe_load(workflow.read_text(encoding="utf-8"))["jobs"]


def test_the_linter_accepts_it_and_refuses_a_wrong_input(workflow, needs, tmp_path):
    needs(shutil.which("actionlint"), "no actionlint on PATH; see docs/testing.md")
    subprocess.run(["actionlint", workflow], check=True)
    text = workflow.read_text(encoding="utf-8").replace("python-version:", "python:")
    (wrong := tmp_path / "wrong.yml").write_text(text, encoding="utf-8")
    assert b'"python" is not defined' in subprocess.run(["actionlint", wrong], stdout=-1).stdout


def test_publishing_has_what_the_deploy_action_asks_for_and_building_has_none_of_it(workflow):
    build, publish = jobs(workflow).values()
    assert publish["permissions"] == {"pages": "write", "id-token": "write"}
    assert publish["needs"] == "build" and publish["environment"]["name"] == "github-pages"
    assert "default_branch" in publish["if"] and "permissions" not in build
    assert build["steps"][-1]["uses"].startswith("actions/upload-pages-artifact@")


def test_ci_reads_the_same_commands_as_github(workflow, root, needs):
    needs(shutil.which("bash"), "no bash on PATH")
    commands = [
        step["run"] for job in jobs(workflow).values() for step in job["steps"] if "run" in step
    ]
    listed = subprocess.check_output(["bash", root / ".ci/workflow-commands", workflow], text=True)
    uploaded = jobs(workflow)["build"]["steps"][-1]["with"]["path"]
    assert listed.splitlines() == [*commands, f"test -f {uploaded}/index.html"]


def test_a_course_gets_the_pinned_versions(root):
    assert (root / "book/constraints.txt").read_bytes() == (root / "requirements.txt").read_bytes()
