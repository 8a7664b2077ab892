"""One problem, written in the ways that users write it, gives one answer in every simulator."""

import dataclasses
import math

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from flax import linen, nnx
from jax.tree_util import Partial

import learning_effort as le
from learning_effort.simulators import models, tasks
from learning_effort.simulators.models import jax_internals

OBJECTIVE = le.Objective(10.0, le.QuadraticCost(0.1))
# The perceptron's optimum at distances 1 and 3, from its closed form.
OPTIMUM = {1: 4.576404, 3: 43.683}
STEPS = 500
X = np.array([[1.0], [-1.0]], np.float32)
target = 1.0


def task(loss, params):
    return le.Task(lambda weights, _: loss(weights), params)


def traced(loss, params, objective=OBJECTIVE):
    return le.solve(le.trace(loss, params, objective), objective).reward


def flat_run(loss, params):
    return le.train(task(loss, params), le.open_loop(1.0), OBJECTIVE, STEPS)


def flat_reward(distance):
    performance = distance**2 / 2 * (1 - (1 - 10 / STEPS) ** (2 * np.arange(STEPS + 1)))
    return np.trapezoid(performance, dx=10 / STEPS) - 1


def check_trace(loss, params, distance=1):
    assert traced(loss, params) == pytest.approx(OPTIMUM[distance], rel=1e-4)


def check_train(loss, params, distance=1):
    assert flat_run(loss, params).reward == pytest.approx(flat_reward(distance), rel=1e-4)


def check_sweep(loss, params, distance=1):
    runs = le.sweep(task(loss, params), [le.open_loop(0.0), le.open_loop(1.0)], OBJECTIVE, STEPS)
    assert [run.reward for run in runs] == pytest.approx([0, flat_reward(distance)], 1e-4, 1e-5)


def check_optimise(loss, params, distance=1):
    found = le.optimise_schedule(
        task(loss, params), OBJECTIVE, STEPS, initial_rate=0.5, tolerance=1e-2
    )
    # Euler steps of this length gain a little on gradient flow.
    assert found.run.reward == pytest.approx(OPTIMUM[distance], rel=2e-3)


CHECKS = [check_trace, check_train, check_sweep, check_optimise]
every_simulator = pytest.mark.parametrize("check", CHECKS)
# The last two share all their handling of a model with `train`.
main_simulators = pytest.mark.parametrize(
    "check", [*CHECKS[:2], *(pytest.param(each, marks=pytest.mark.slow) for each in CHECKS[2:])]
)


def reads_a_global(w):
    return (w - target) ** 2 / 2


@dataclasses.dataclass
class Aim:
    goal: float = 1.0

    def __call__(self, w):
        return (w - self.goal) ** 2 / 2


def changing_loss(kind, monkeypatch):
    """A loss, and a function that moves its minimum."""
    array, aim, cell = np.ones(1), Aim(), [1.0]

    def set_global(goal):
        monkeypatch.setitem(globals(), "target", goal)

    def fill(goal):
        array[:] = goal

    return {
        "global": (reads_a_global, set_global),
        "jitted": (jax.jit(reads_a_global), set_global),
        "attribute": (aim, lambda goal: setattr(aim, "goal", goal)),
        "closure": (lambda w: (w - cell[0]) ** 2 / 2, lambda goal: cell.__setitem__(0, goal)),
        "array": (lambda w: jnp.sum((w - array) ** 2) / 2, fill),
        "inner jit": (lambda w: jax.jit(lambda v: jnp.sum((v - array) ** 2) / 2)(w), fill),
    }[kind]


@pytest.mark.parametrize("kind", ["global", "jitted", "attribute", "closure", "array", "inner jit"])
def test_trace_sees_what_changed_since_its_last_call(kind, monkeypatch):
    loss, move = changing_loss(kind, monkeypatch)
    for goal in (1, 3, 1):
        move(float(goal))
        check_trace(loss, 0.0, goal)


@pytest.mark.parametrize("kind", [pytest.param("global", marks=pytest.mark.slow), "array"])
def test_one_task_run_twice_sees_what_changed(kind, monkeypatch):
    loss, move = changing_loss(kind, monkeypatch)
    same, flat = task(loss, 0.0), le.open_loop(1.0)
    for goal in (1, 3):
        move(float(goal))
        runs = le.train(same, flat, OBJECTIVE, STEPS), *le.sweep(same, [flat], OBJECTIVE, STEPS)
        assert [run.reward for run in runs] == pytest.approx([flat_reward(goal)] * 2, rel=1e-4)
        best = le.optimise_schedule(same, OBJECTIVE, STEPS, initial_rate=0.5, tolerance=1e-2)
        assert best.run.reward == pytest.approx(OPTIMUM[goal], rel=2e-3)


@pytest.mark.parametrize("wrap", [Partial, lambda rule: rule])
def test_a_controller_sees_what_changed(wrap):
    rates = np.ones(1)
    controller = le.Controller(wrap(lambda state, step, _: (jnp.sum(rates), state, None)))
    for rates[0] in (1.0, 0.25):
        one = le.train(tasks.perceptron(), controller, OBJECTIVE, 50)
        many = le.sweep(tasks.perceptron(), [controller] * 2, OBJECTIVE, 50)
        assert {*one.rate, *many[1].rate} == {rates[0]}


def test_a_loss_is_compiled_again_only_if_its_operations_change():
    goal, power = np.ones(2), 2

    def loss(w):
        return jnp.sum(jax.nn.relu(goal - w) ** power + jax.nn.softplus(w))

    def compilations():
        before = jax_internals._compiled.cache_info().misses
        flat_run(loss, np.zeros(2))
        return jax_internals._compiled.cache_info().misses - before

    compilations()
    goal[:] = 2
    assert compilations() == 0
    power = 4
    assert compilations() > 0


def test_the_librarys_own_tasks_are_not_traced_again(monkeypatch):
    monkeypatch.delattr(models, "Program")
    own = tasks.perceptron()
    check_trace(own.full_loss, own.params)
    run = le.train(own, le.open_loop(1.0), OBJECTIVE, STEPS)
    assert run.reward == pytest.approx(flat_reward(1), rel=1e-4)


def test_an_array_that_the_users_own_jitted_step_holds():
    goal = np.ones(1)

    def loss(w):
        return jnp.sum((w - goal) ** 2) / 2

    step = jax.jit(jax.grad(loss))
    step(jnp.zeros(1))
    check_trace(loss, jnp.zeros(1))
    assert loss(step(jnp.zeros(1))) == 2


class Scaled(eqx.Module):
    weight: jax.Array
    goal: float = 1.0
    unit: object = jnp.square
    active: bool = True


class Tied(nnx.Module):
    def __init__(self):
        self.first = self.second = nnx.Param(jnp.zeros(()))
        self.goal, self.scale = nnx.Variable(jnp.ones(())), jnp.ones(())


def direction():
    drawn = jax.random.normal(jax.random.key(0), (3,))
    return drawn / jnp.linalg.norm(drawn)


def convolution(kernel, data):
    return jnp.mean((jax.lax.conv(data, kernel, (1, 1), "VALID") - 1) ** 2) / 2


def fits(outputs):
    return jnp.mean((outputs - X) ** 2) / 2


def linen_statistics():
    norm = linen.BatchNorm(use_running_average=True, epsilon=0.0)
    return lambda v: fits(norm.apply(v, X) - X), norm.init(jax.random.key(0), X)


def nnx_statistics(training):
    norm = nnx.BatchNorm(1, use_running_average=not training, epsilon=0.0, rngs=nnx.Rngs(0))
    return lambda model: fits(model(X) - X), norm


def linen_in(dtype):
    layer = linen.Conv(
        1, (1,), dtype=dtype, param_dtype=dtype, kernel_init=linen.initializers.zeros
    )
    return lambda v: fits(layer.apply(v, X)), layer.init(jax.random.key(0), X)


def nnx_with_dropout():
    layer = nnx.Linear(1, 1, kernel_init=linen.initializers.zeros, rngs=nnx.Rngs(0))
    return nnx.Sequential(layer, nnx.Dropout(0.5, rngs=nnx.Rngs(0)))


def nnx_evaluating():
    model = nnx_with_dropout()
    model.eval()
    return lambda model: fits(model(X)), model


def equinox_statistics():
    start = {"w": jnp.zeros(())}, eqx.nn.State(eqx.nn.StateIndex(jnp.ones(())))
    return lambda p: (p[0]["w"] - jax.tree.leaves(p[1])[0]) ** 2 / 2, start


KERNEL, IMAGE = np.zeros((1, 1, 1, 1)), np.ones((1, 1, 2, 2))
# Each is a perceptron at distance 1.
FORMS = {
    "integer start": lambda: (Aim(), 0),
    "integer array": lambda: (lambda w: jnp.sum((w - 0.5) ** 2) / 2, np.zeros(4, np.int32)),
    "integer leaf": lambda: (lambda p: (p[0] - p[1]) ** 2 / 2, (0.0, np.int32(1))),
    "settings": lambda: (
        lambda p: getattr(jnp, p["unit"])(p["w"] - len(range(p["n"]))) / 2 if p["on"] else 0,
        {"w": 0.0, "n": 1, "on": True, "unit": "square", "none": None},
    ),
    "mask": lambda: (
        lambda p: jnp.sum(p["mask"] * (p["w"] - 1) ** 2) / 2,
        {"w": np.zeros(2), "mask": np.array([True, False])},
    ),
    "a weight beside params": lambda: (
        lambda p: ((p["params"] - 0.6) ** 2 + (p["bias"] - 0.8) ** 2) / 2,
        {"params": 0.0, "bias": 0.0},
    ),
    "key": lambda: (
        lambda p: (p[0] - jax.random.rademacher(p[1], ())) ** 2 / 2,
        (0.0, jax.random.key(1)),
    ),
    "raw key": lambda: (
        lambda p: (p[0] - jax.random.rademacher(p[1], ())) ** 2 / 2,
        (0.0, jax.random.PRNGKey(1)),
    ),
    "draw": lambda: (lambda w: jnp.sum((w - 2 * direction()) ** 2) / 2, np.asarray(direction())),
    "complex": lambda: (lambda w: jnp.abs(w - (0.6 + 0.8j)) ** 2 / 2, np.complex64(0)),
    "complex and real": lambda: (lambda p: (jnp.abs(p[0] - 0.6j) ** 2 + p[1] ** 2) / 2, [0j, 0.8]),
    "bfloat16": lambda: (lambda w: (w - 0.3 - 0.7) ** 2 / 2, jnp.bfloat16(0)),
    "float16": lambda: (Aim(), np.float16(0)),
    "conv, 64-bit data": lambda: (lambda k: convolution(k, IMAGE), jnp.asarray(KERNEL)),
    "conv, 64-bit kernel": lambda: (lambda k: convolution(k, np.float32(IMAGE)), KERNEL),
    "conv, 16 bits": lambda: (
        lambda k: convolution(k, IMAGE.astype(jnp.bfloat16)),
        KERNEL.astype(jnp.bfloat16),
    ),
    "linen, bfloat16": lambda: linen_in(jnp.bfloat16),
    "linen, float16": lambda: linen_in(jnp.float16),
    "linen statistics": linen_statistics,
    "nnx statistics": lambda: nnx_statistics(training=False),
    "nnx, training": lambda: nnx_statistics(training=True),
    "nnx, no dropout": nnx_evaluating,
    "nnx, tied": lambda: (
        lambda m: m.scale * ((m.first[...] + m.second[...]) / 2 - m.goal[...]) ** 2 / 2,
        Tied(),
    ),
    "equinox": lambda: (lambda m: m.active * m.unit(m.weight - m.goal) / 2, Scaled(jnp.zeros(()))),
    "equinox state": equinox_statistics,
}


@main_simulators
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.slow
def test_one_problem_in_any_form(form, check):
    check(*FORMS[form]())


@pytest.mark.parametrize("seed", range(8))
def test_type_container_and_scale_leave_the_plan_alone(seed):
    rng = np.random.default_rng(seed)
    curvatures, goals = 10 ** rng.uniform(-1, 1, 3), rng.normal(size=3)
    clock = np.linspace(0, 100, 20_001)
    gain = -np.expm1(-2 * np.outer(clock, curvatures)) @ (curvatures * goals**2 / 2)
    exact = le.solve(le.LearningCurve(clock, gain), OBJECTIVE, 8000)

    dtypes = rng.choice([np.float64, np.float32, np.float16, jnp.bfloat16, np.complex64], 3)
    contain = [list, tuple, lambda x: dict(enumerate(x)), lambda x: [{"a": x[:1]}, x[1:]]][seed % 4]
    size, length = 10 ** rng.uniform(-4, 4, 2)

    def loss(params):
        weights = jnp.stack(jax.tree.leaves(params))
        return size * jnp.sum(curvatures * jnp.abs(weights / length - goals) ** 2) / 2

    speed = length**2 / size
    objective = le.Objective(10.0, le.QuadraticCost(0.1 * size / speed**2))
    start = contain([np.zeros((), dtype) for dtype in dtypes])
    plan = le.solve(le.trace(loss, start, objective), objective, 8000)
    assert plan.reward / size == pytest.approx(exact.reward, rel=1e-4)
    np.testing.assert_allclose(plan.rate / speed, exact.rate, atol=5e-3 * exact.rate[0])


def test_a_run_returns_the_model_as_it_was_given():
    start = {"z": np.complex64(0), "h": jnp.bfloat16(0), "n": 3, "m": Scaled(jnp.zeros(()))}
    found = flat_run(
        lambda p: jnp.abs(p["z"] - 1j) ** 2 + (p["h"] - p["n"]) ** 2 + (p["m"].weight - 2) ** 2,
        start,
    ).params
    assert jax.tree.structure(found) == jax.tree.structure(start)
    assert (found["h"].dtype, found["h"], found["n"], found["m"].goal) == (jnp.bfloat16, 3, 3, 1)
    assert (complex(found["z"]), float(found["m"].weight)) == pytest.approx((1j, 2), abs=1e-4)


def test_an_equinox_network_matches_its_arrays_alone():
    model = eqx.nn.MLP(1, 1, 4, 1, activation=jnp.tanh, key=jax.random.key(0))
    weights, rest = eqx.partition(model, eqx.is_inexact_array)

    def loss(model):
        return fits(jax.vmap(model)(X))

    alone = traced(lambda w: loss(eqx.combine(w, rest)), weights)
    assert traced(loss, model) == pytest.approx(alone, rel=1e-6)


def test_keys_in_the_data_and_in_a_controllers_state():
    def jittery(key, step, performance):
        key, now = jax.random.split(key)
        return jax.random.uniform(now), key, None

    noisy = le.Task(lambda w, key: (w - jax.random.normal(key)) ** 2, 0.0, jax.random.key(0))
    controllers = [le.Controller(jittery, jax.random.key(seed)) for seed in (1, 2)]
    runs = le.sweep(noisy, controllers, OBJECTIVE, 100)
    assert runs[1].reward == pytest.approx(le.train(noisy, controllers[1], OBJECTIVE, 100).reward)
    assert runs[1].params == pytest.approx(float(jax.random.normal(noisy.data)), rel=1e-3)


@every_simulator
def test_dropout_without_a_key_says_what_to_do(check):
    with pytest.raises(ValueError, match="deterministic=True in Flax linen"):
        check(lambda w: linen.Dropout(0.5, deterministic=False).apply({}, w - 1) ** 2, 0.0)
    with pytest.raises(ValueError, match="inference_mode"):
        check(lambda p: p[1](p[0] - 1) ** 2, (0.0, eqx.nn.Dropout()))


def test_statistics_that_the_loss_cannot_update_say_what_to_do():
    norm = nnx.BatchNorm(1, epsilon=0.0, rngs=nnx.Rngs(0))
    graph, weights, rest = nnx.split(norm, nnx.Param, ...)
    with pytest.raises(ValueError, match="whole nnx model as params"):
        traced(lambda w: fits(nnx.merge(graph, w, rest)(X) - X), weights)
    check_trace(lambda model: fits(model(X) - X), norm)


def test_the_advice_on_dropout_works():
    check_trace(lambda w: linen.Dropout(0.5, deterministic=True).apply({}, w - 1) ** 2 / 2, 0.0)
    check_trace(lambda p: p[1](p[0] - 1) ** 2 / 2, (0.0, eqx.nn.inference_mode(eqx.nn.Dropout())))


@pytest.mark.parametrize("simulate", [traced, flat_run])
def test_fresh_random_numbers_are_not_frozen_in_silence(simulate):
    rng, many = np.random.default_rng(0), np.tile(X, (8, 1))
    with pytest.warns(le.PlanWarning, match=r"dropout.*model\.eval\(\)"):
        simulate(lambda model: jnp.mean((model(many) - many) ** 2), nnx_with_dropout())
    with pytest.warns(le.PlanWarning, match="one draw"):
        simulate(lambda w: jnp.sum((w - rng.normal(size=2)) ** 2), np.zeros(2))


@every_simulator
@pytest.mark.parametrize(
    ("loss", "params", "cause"),
    [
        (lambda w: np.sum(np.square(w - 1)), 0.0, "jax.numpy, not NumPy"),
        (lambda w: math.exp(w), 0.0, "jax.numpy, not NumPy or math"),
        (lambda w: w if w > 0 else -w, 1.0, "jnp.where"),
        (lambda w: w[w > 0].sum(), np.ones(2), "boolean index"),
        (lambda w: w**2, np.ones(2), r"one real number, got .*\[2\]"),
        (lambda w: (w**2, {}), 1.0, "one real number"),
        (lambda w: w**2, 1j, "one real number"),
        (lambda w: 0.0, {"on": True}, "no weights"),
    ],
)
def test_an_unusable_loss_names_its_cause(check, loss, params, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        check(loss, params)


@pytest.mark.parametrize(
    ("decide", "cause"),
    [
        (lambda state, step, p: (1.0 if p < 1 else 0.0, state, None), "controller.*jnp.where"),
        (lambda state, step, p: 1.0, r"\(rate, state, note\)"),
        (lambda state, step, p: (jnp.ones(2), state, None), "one real number"),
    ],
)
def test_an_unusable_controller_names_its_cause(decide, cause):
    with pytest.raises(TypeError, match=cause):
        le.train(tasks.perceptron(), le.Controller(decide), OBJECTIVE, 10)
