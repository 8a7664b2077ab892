import math

import numpy as np
import pytest

import learning_effort as le
from learning_effort.simulators import tasks

WHITENINGS = ["none", "prefix", "rescaled"]


def walks(seed, count=6, length=40):
    return 3 + np.cumsum(np.random.default_rng(seed).normal(0.1, 0.1, (count, length)), axis=1)


def printed_weights(stored, seen, dt, decay, width, whiten):
    n, kernel = len(seen) - 1, []
    for memory in stored[:, : n + 1]:
        a, b = ((x - x.mean()) / x.std() if whiten else x for x in (seen, memory))
        total = sum(decay ** (dt * (n - i)) * (a[i] - b[i]) ** 2 for i in range(n + 1))
        kernel.append(math.exp(-total / (2 * n * width**2)))
    return np.array(kernel) / sum(kernel)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("whitening", WHITENINGS)
def test_both_forms_match_the_kernel_as_printed(x64, whitening, seed):
    seen, *stored = walks(seed)
    stored = np.array(stored)
    memory = le.EpisodicMemory(stored, dt=0.1, decay=0.7, width=0.4, whitening=whitening)
    online = memory.estimates(seen)
    for n in range(2, 41):
        weights = printed_weights(stored, seen[:n], 0.1, 0.7, 0.4, whitening != "none")
        futures = stored
        if whitening == "rescaled":
            futures = [
                (h - h[:n].mean()) / h[:n].std() * seen[:n].std() + seen[:n].mean() for h in stored
            ]
        np.testing.assert_allclose(memory.weights(seen[:n]), weights, atol=1e-12)
        np.testing.assert_allclose(memory.forecast(seen[:n]), weights @ futures)
        assert online[n - 1] == pytest.approx((weights @ futures)[-1])


@pytest.mark.parametrize("whitening", WHITENINGS)
def test_the_controller_steers_by_the_forecast(x64, whitening):
    objective = le.Objective(0.39, le.QuadraticCost(0.2), base_rate=0.5)
    memory = le.EpisodicMemory((walks(0) - 3) / 8, dt=0.01, whitening=whitening)
    run = le.train(tasks.perceptron(), memory.controller(objective), objective, 39)
    forecasts = [memory.forecast(run.performance[: n + 1])[-1] for n in range(40)]
    np.testing.assert_allclose(run.notes, forecasts, atol=1e-9)
    np.testing.assert_allclose(
        run.rate, le.closed_loop_rate(run.notes - run.performance, objective), atol=1e-9
    )


def test_storing_grows_the_memory_and_leaves_old_controllers_alone(x64):
    stored, objective = walks(0, count=300), le.Objective(0.039, le.QuadraticCost(1))
    memory = le.EpisodicMemory(np.empty((0, 40)))
    memory.store(stored[0])
    early = memory.controller(objective)
    for trajectory in stored[1:]:
        memory.store(trajectory)
    np.testing.assert_array_equal(memory.trajectories, stored)
    assert np.all(le.train(tasks.perceptron(), early, objective, 39).notes == stored[0, -1])


@pytest.mark.parametrize("whitening", WHITENINGS)
@pytest.mark.parametrize(
    "seen", [[0.3], [0.1] * 7, [0, 1e6, -1e6]], ids=["first", "constant", "alien"]
)
def test_awkward_prefixes_have_defined_results(x64, whitening, seen):
    stored = np.vstack([walks(0), np.full(40, 0.7)])
    memory = le.EpisodicMemory(stored, whitening=whitening)
    assert memory.weights(seen).sum() == pytest.approx(1)
    assert memory.estimates(seen)[-1] == pytest.approx(memory.forecast(seen)[-1])
    np.testing.assert_allclose(memory.forecast([]), stored.mean(axis=0))


def test_an_alien_trajectory_gets_the_nearest_memory():
    assert le.EpisodicMemory([[0, 1, 2], [0, 2, 4]]).weights([0, 1e4]).tolist() == [0, 1]


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        (lambda: le.EpisodicMemory(np.empty((0, 5))).forecast([0]), "empty"),
        (lambda: le.EpisodicMemory([]), "empty"),
        (lambda: le.EpisodicMemory([[0, 1], [0]]), r"\(H, N\)"),
        (lambda: le.EpisodicMemory(walks(0)).weights(np.zeros(41)), "longer"),
        (lambda: le.EpisodicMemory(walks(0)).weights([0, np.nan]), "NaN"),
        (lambda: le.EpisodicMemory(walks(0)).weights([0, 1e200]), "overflows"),
        (lambda: le.EpisodicMemory(walks(0)).estimates([0, 1e30]), "overflows"),
        (lambda: le.EpisodicMemory(walks(0)).store([0, 1]), "length 40"),
        (lambda: le.EpisodicMemory(walks(0), whitening="all"), "whitening"),
        (lambda: le.EpisodicMemory(walks(0), decay=1.5), "decay"),
        (
            lambda: le.EpisodicMemory(walks(0)).controller(le.Objective(9, le.QuadraticCost(1))),
            "horizon",
        ),
    ],
)
def test_bad_input(action, cause):
    with pytest.raises(ValueError, match=cause):
        action()
