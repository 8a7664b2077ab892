import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from flax import linen, nnx
from flax.training.train_state import TrainState
from optax.tree_utils import tree_get

import learning_effort as le
from learning_effort.solvers.perceptron import perceptron_rate

ONE = jnp.ones(2)


def step(optimizer, state=None, gradient=ONE, **extras):
    return optimizer.update(
        gradient, optimizer.init(ONE) if state is None else state, ONE, **extras
    )


def descend(optimizer, steps):
    def advance(carry, _):
        w, state = carry
        value, gradient = jax.value_and_grad(lambda w: w**2 / 2)(w)
        updates, state = optimizer.update(gradient, state, w, value=value)
        return (optax.apply_updates(w, updates), state), (value, state)

    return jax.lax.scan(advance, (jnp.ones(()), optimizer.init(jnp.ones(()))), length=steps)[1]


def test_under_scan_it_follows_the_perceptrons_optimal_schedule():
    _, states = descend(le.effort_sgd(0.5 - 0.497739, beta=0.1, dt=0.001), 10_000)
    exact = perceptron_rate(
        np.arange(10_000) / 1000, le.Objective(10, le.QuadraticCost(0.1)), distance=1
    )
    np.testing.assert_allclose(tree_get(states, "rate"), exact, atol=5e-3)


@pytest.mark.parametrize(
    ("options", "value", "rate", "size"),
    [
        ({}, 9.0, 4, 4),
        ({"base_rate": 3}, 9.0, 2, 5),
        ({"max_rate": 1.5}, 9.0, 1.5, 1.5),
        ({}, 0.5, 0, 0),
    ],
)
def test_one_jitted_step(options, value, rate, size):
    optimizer = le.effort_sgd(1.0, 0.5, 0.1, **options)
    updates, state = jax.jit(lambda v: step(optimizer, value=v, unrelated=1))(value)
    assert (updates[0], tree_get(state, "rate")) == pytest.approx((-0.1 * size, rate))


def test_smoothing_and_a_target_for_each_step():
    optimizer = le.scale_by_effort(None, 1.0, smoothing=0.75)
    first, state = step(optimizer, value=4.0, final_loss=0.0)
    second, _ = step(optimizer, state, value=12.0, final_loss=-3.0)
    assert (first[0], second[0]) == pytest.approx((2, 3))
    with pytest.raises(ValueError, match="final_loss is missing"):
        step(optimizer, value=1.0)


@pytest.mark.filterwarnings("error")
def test_vmap_over_losses_and_settings():
    updates = jax.vmap(lambda b, v: step(le.effort_sgd(0.0, b, 1.0), value=v)[0])
    np.testing.assert_allclose(
        updates(jnp.array([1.0, 4.0]), jnp.array([9.0, 16.0]))[:, 0], [-3, -2]
    )


def test_chain():
    optimizer = optax.chain(optax.clip(0.5), le.scale_by_effort(0.0, 1.0), optax.scale(-0.1))
    assert step(optimizer, value=4.0)[0][0] == pytest.approx(-0.1)


def test_multisteps_uses_the_last_micro_batchs_loss():
    optimizer = optax.MultiSteps(le.effort_sgd(0.0, 1.0, 1.0), 2)
    update = jax.jit(optimizer.update)
    first, state = update(ONE, optimizer.init(ONE), ONE, value=100.0)
    second, _ = update(3 * ONE, state, ONE, value=4.0)
    assert (first[0], second[0]) == pytest.approx((0, -4))


def test_inject_hyperparams():
    optimizer = optax.inject_hyperparams(le.effort_sgd)(final_loss=0.0, beta=1.0, dt=0.1)
    state = optimizer.init(ONE)
    state.hyperparams["beta"] = jnp.asarray(0.25)
    updates, _ = jax.jit(optimizer.update)(ONE, state, ONE, value=4.0)
    assert updates[0] == pytest.approx(-0.4)


@pytest.mark.parametrize("dtype", [jnp.bfloat16, jnp.float16])
@pytest.mark.parametrize("name", ["final_loss", "beta", "dt", "base_rate", "max_rate", "smoothing"])
def test_a_setting_in_16_bits_is_named(name, dtype):
    with pytest.warns(le.PlanWarning, match=f"{name} has been rounded to {dtype.dtype}"):
        le.effort_sgd(**{"final_loss": 0, "beta": 1, "dt": 1} | {name: dtype(0.3)})


def test_inject_hyperparams_with_16_bit_weights():
    def rate(**options):
        factory = optax.inject_hyperparams(le.effort_sgd, **options)
        optimizer, weights = factory(final_loss=2.49, beta=0.1, dt=0.01), ONE.astype(jnp.bfloat16)
        _, state = jax.jit(optimizer.update)(weights, optimizer.init(weights), weights, value=2.496)
        return tree_get(state, "rate")

    with pytest.warns(le.PlanWarning, match="hyperparam_dtype=jnp.float32"):
        rate()
    assert rate(hyperparam_dtype=jnp.float32) == pytest.approx((0.006 / 0.1) ** 0.5, rel=1e-4)


def test_mixed_dtypes_are_kept(x64):
    gradient = [
        jnp.ones(2, dtype) for dtype in (jnp.bfloat16, jnp.float16, jnp.float32, jnp.float64)
    ]
    optimizer = le.effort_sgd(0.0, 1.0, 0.25)
    before = optimizer.init(gradient)
    updates, after = optimizer.update(gradient, before, value=jnp.bfloat16(4))
    assert [(u.dtype, float(u[0])) for u in updates] == [(g.dtype, -0.5) for g in gradient]
    assert jax.tree.map(lambda x: x.dtype, before) == jax.tree.map(lambda x: x.dtype, after)


@pytest.mark.parametrize("wrap", [lambda f: f, jax.jit], ids=["eager", "jit"])
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_nan_loss_is_skipped_loudly_and_forgotten(wrap, value):
    optimizer = le.effort_sgd(0.0, 1.0, 1.0, base_rate=0.0, smoothing=0.5)
    with pytest.warns(RuntimeWarning, match="skipped"):
        updates, state = wrap(lambda v: step(optimizer, gradient=ONE * v, value=v))(value)
        jax.effects_barrier()
    assert updates.tolist() == [0, 0] and tree_get(state, "skipped") == 1
    assert step(optimizer, state, value=4.0)[0][0] == pytest.approx(-2)


def test_one_nan_loss_in_a_batch_is_skipped_loudly():
    many = jax.jit(jax.vmap(lambda v: step(le.effort_sgd(0.0, 1.0, 1.0), value=v)))
    with pytest.warns(RuntimeWarning, match="skipped") as caught:
        updates, state = jax.block_until_ready(many(jnp.array([4.0, np.nan, 9.0])))
    assert len(caught) == 1 and tree_get(state, "skipped").tolist() == [0, 1, 0]
    assert updates[:, 0].tolist() == pytest.approx([-2, 0, -3])


def test_a_step_can_be_exported():
    def one(value):
        updates, state = step(le.effort_sgd(0.0, 1.0, 1.0), value=value)
        return updates[0], tree_get(state, "skipped")

    values, many = jnp.array([4.0, np.nan]), jax.jit(jax.vmap(one))
    many(jnp.ones(2))
    updates, skipped = jax.export.export(many)(values).call(values)
    assert (updates.tolist(), skipped.tolist()) == ([-2, 0], [0, 1])


@pytest.mark.parametrize("wrap", [lambda f: f, jax.jit], ids=["eager", "jit"])
def test_a_step_on_each_shard(wrap):
    mesh, split = jax.sharding.Mesh(jax.devices()[:1], "i"), jax.sharding.PartitionSpec("i")

    def update(w):
        return step(le.effort_sgd(0.0, 1.0, 1.0), gradient=w, value=w @ w)[0]

    sharded = wrap(jax.shard_map(update, mesh=mesh, in_specs=split, out_specs=split))
    assert sharded(jnp.array([3.0, 4.0])).tolist() == pytest.approx([-15, -20])


def test_a_step_can_be_differentiated():
    slope = jax.grad(lambda v: step(le.effort_sgd(0.0, 1.0, 1.0), value=v)[0][0])
    assert jax.jit(slope)(4.0) == pytest.approx(-0.25)


@pytest.mark.parametrize("seed", range(4))
def test_a_run_that_reaches_its_target_can_be_differentiated(seed, x64):
    """With respect to each setting, against central differences."""
    names = "final_loss", "beta", "dt", "max_rate", "smoothing"
    settings = np.array([0.1, 0.1, 0.1, 1.5, 0.3]) * np.random.default_rng(seed).uniform(
        0.8, 1.2, 5
    )

    def run(settings):
        return descend(le.effort_sgd(**dict(zip(names, settings, strict=True))), 30)

    summed_loss = jax.jit(lambda settings: run(settings)[0].sum())
    assert tree_get(run(settings)[1], "rate")[-1] == 0
    nudges = 1e-7 * np.eye(len(settings))
    slopes = [(summed_loss(settings + h) - summed_loss(settings - h)) / 2e-7 for h in nudges]
    np.testing.assert_allclose(jax.grad(summed_loss)(settings), slopes, rtol=1e-4)


@pytest.mark.parametrize("value", [1.0, 0.5], ids=["at the target", "past it"])
def test_a_closed_gap_leaves_only_the_base_rates_gradient(value):
    def update(settings):
        return step(le.effort_sgd(dt=0.1, **settings), value=value)[0][0]

    slopes = jax.grad(update)({"final_loss": 1.0, "beta": 0.5, "base_rate": 0.0})
    assert slopes == pytest.approx({"final_loss": 0, "beta": 0, "base_rate": -0.1})


@pytest.mark.filterwarnings("ignore:the loss or its target is NaN")
@pytest.mark.parametrize("spoiled", ["value", "final_loss"])
def test_a_skipped_step_adds_nothing_to_a_gradient(spoiled):
    def two_steps(settings):
        optimizer = le.effort_sgd(0.0, dt=1.0, **settings)
        first, state = step(optimizer, gradient=ONE * np.nan, **{"value": 1.0, spoiled: np.nan})
        return first[0] + step(optimizer, state, value=4.0)[0][0]

    # The second step alone is −√(4/β).
    slopes = jax.grad(two_steps)({"beta": 1.0, "smoothing": 0.5})
    assert slopes == pytest.approx({"beta": 1, "smoothing": 0})


def test_which_wrappers_pass_the_value_on():
    optimizer = le.effort_sgd(0.0, 1.0, 1.0)
    assert step(optax.apply_if_finite(optimizer, 1), value=4.0)[0][0] == pytest.approx(-2)
    with pytest.raises(ValueError, match="value is missing"):
        step(optimizer)
    with pytest.raises(ValueError, match="value is missing"):
        TrainState.create(apply_fn=None, params={"w": ONE}, tx=optimizer).apply_gradients(
            grads={"w": ONE}
        )
    ahead, params = optax.lookahead(optimizer, 2, 0.5), optax.LookaheadParams.init_synced(ONE)
    with pytest.raises(ValueError, match="value is missing"):
        optax.chain(ahead).update(ONE, (ahead.init(params),), params, value=1.0)


@pytest.mark.parametrize(
    "bad",
    [
        {"beta": 0},
        {"dt": -1},
        {"final_loss": np.nan},
        {"smoothing": 1},
        {"max_rate": 0},
        {"base_rate": -1},
    ],
)
def test_arguments_are_checked_at_construction(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        le.effort_sgd(**{"final_loss": 0, "beta": 1, "dt": 1} | bad)


@pytest.mark.parametrize("dt", [None, 0.004])
def test_a_plan_as_a_schedule(saturating, dt):
    plan = le.solve(saturating, le.Objective(10, le.QuadraticCost(0.1), base_rate=0.2), steps=5000)
    schedule, steps = plan.to_optax(dt), 2500 if dt else 5000
    losses, _ = descend(optax.chain(optax.sgd(schedule)), steps + 1)
    np.testing.assert_allclose(0.5 - losses, plan.performance[:: 5000 // steps], atol=1e-3)
    assert schedule(10**6) == pytest.approx(0.2 * 10 / steps)


def test_a_flax_training_loop():
    x = jnp.linspace(-1, 1, 32)[:, None]
    model = nnx.Sequential(
        nnx.Linear(1, 8, rngs=nnx.Rngs(0)), jnp.tanh, nnx.Linear(8, 1, rngs=nnx.Rngs(1))
    )
    optimizer = nnx.Optimizer(model, le.effort_sgd(0.02, 0.5, 0.02), wrt=nnx.Param)

    @nnx.jit
    def train_step(model, optimizer):
        loss, gradient = nnx.value_and_grad(lambda m: jnp.mean((m(x) + 2 * x) ** 2))(model)
        optimizer.update(model, gradient, value=loss)
        return loss

    losses = [train_step(model, optimizer) for _ in range(400)]
    assert losses[0] > 0.2 and losses[-1] == pytest.approx(0.02, abs=1e-3)


def test_tracing_a_flax_model():
    x, model = jnp.array([[1.0], [-1.0]]), linen.Dense(1, kernel_init=linen.initializers.zeros)
    objective = le.Objective(10, le.QuadraticCost(0.1))
    curve = le.trace(
        lambda p: jnp.mean((model.apply(p, x) - x) ** 2) / 2,
        model.init(jax.random.key(0), x),
        objective,
    )
    assert le.solve(curve, objective).reward == pytest.approx(4.576404, rel=1e-4)
