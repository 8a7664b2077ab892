"""The library outlives a JAX that has dropped a name or a flag, and does without IPython."""

import re
import subprocess
import sys
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pytest

import learning_effort as le
from learning_effort.simulators import models

OBJECTIVE = le.Objective(10.0, le.QuadraticCost(0.1))


def run(program):
    subprocess.run([sys.executable, "-c", program], check=True)


def test_one_module_alone_names_the_unstable_parts_of_jax():
    unstable = re.compile(r"jax(\.| import )(_src|core|extend|interpreters|experimental|lib)\b")
    files = Path(le.__file__).parent.rglob("*.py")
    found = [file.name for file in files if unstable.search(file.read_text(encoding="utf-8"))]
    assert found == ["jax_internals.py"]


@pytest.mark.parametrize(
    "name", ["jax.extend.core.Primitive", "jax.interpreters.batching.defvectorized"]
)
def test_with_a_name_dropped_from_jax(name):
    run(f"""
import jax, jax.extend.core, optax, pytest
del {name}
import learning_effort as le

objective = le.Objective(10.0, le.QuadraticCost(0.1))
curve = le.trace(lambda w: (w - 1) ** 2 / 2, 0.0, objective)
assert le.solve(curve, objective).reward == pytest.approx(4.576404, rel=1e-4)
optimizer = le.effort_sgd(0.0, beta=1.0, dt=1.0)
update = jax.jit(jax.vmap(lambda value: optimizer.update(1.0, optimizer.init(1.0), value=value)[0]))
with pytest.warns(RuntimeWarning, match="skipped"):
    assert update(jax.numpy.array([4.0, float("nan")])).tolist() == [-2, 0]
    jax.effects_barrier()
""")


@pytest.fixture
def stable_interface_only(monkeypatch):
    monkeypatch.setattr(models, "Program", models.FreshProgram)


def traced(loss, params):
    return le.solve(le.trace(loss, params, OBJECTIVE), OBJECTIVE).reward


def test_the_fallback_sees_a_changed_array(stable_interface_only):
    goal = np.ones(1)

    def loss(w):
        return jnp.sum((w - goal) ** 2) / 2

    # The perceptron's closed form.
    for goal[0], optimum in [(1, 4.576404), (3, 43.683)]:
        assert traced(loss, np.zeros(1)) == pytest.approx(optimum, rel=1e-4)


def test_the_fallback_finds_kinks_and_fresh_random_numbers(stable_interface_only):
    assert "abs" in models.Program(lambda w: jnp.abs(w - 1), 0.0).operations
    rng = np.random.default_rng(0)
    with pytest.warns(le.PlanWarning, match="one draw"):
        traced(lambda w: jnp.sum((w - rng.normal(size=2)) ** 2), np.zeros(2))


def test_the_fallback_widens_weights_but_refuses_16_bit_arithmetic(stable_interface_only):
    assert traced(lambda w: (w - 1) ** 2 / 2, jnp.bfloat16(0)) == pytest.approx(4.576404, rel=1e-4)
    with pytest.raises(ValueError, match="build the model in float32"):
        traced(lambda w: (w.astype(jnp.bfloat16) - 1) ** 2 / 2, 0.0)


@pytest.mark.parametrize(
    ("flag", "kept"), [("--xla_no_such_flag=1", False), ("--xla_dump_hlo_as_text=false", True)]
)
def test_setup_tries_its_compiler_flags_on_another_jax(flag, kept):
    run(f"""
import os, jax
from learning_effort.notebook import setup, style

style._COMPILER, style._JAX_WITH_THESE_FLAGS = "{flag}", "another version"
setup()
setup()
assert jax.jit(abs)(-1.0) == 1
assert os.environ.get("XLA_FLAGS", "").count("{flag}") == {kept}
""")


def test_setup_without_ipython():
    run("""
import sys

class Missing:
    def find_spec(self, name, *_):
        if name in ("IPython", "matplotlib_inline"):
            raise ModuleNotFoundError(name)

sys.meta_path.insert(0, Missing())
import jax
from learning_effort import notebook as nb

nb.setup()
assert jax.numpy.zeros(1).dtype == "float64" and len(nb.panels(2)) == 2
""")
