"""The chapter on episodic memory, with other teachers, pools of inputs and lengths of life."""

import numpy as np
import pytest

import learning_effort as le
from learning_effort.simulators import tasks


def task_maker(teacher_units, pool):
    """The chapter's tasks, with a new Xavier-normal teacher of this many hidden units."""

    def new_task(number):
        task = tasks.softplus_pair(number, 5000, samples=pool, dtype=np.float32)
        inputs, rng = task.data[0], np.random.default_rng([number, teacher_units])
        first = rng.normal(size=(3, teacher_units)) * np.sqrt(2 / (3 + teacher_units))
        second = rng.normal(size=(teacher_units, 2)) * np.sqrt(2 / (teacher_units + 2))
        outputs = np.logaddexp(0, inputs @ first) @ second
        return le.Task(task.loss, task.params, (inputs, outputs.astype(np.float32)), task.batches)

    return new_task


@pytest.mark.parametrize(("teacher_units", "pool"), [(3, 4096), (12, 4096), (6, 2048), (6, 8192)])
def test_whitening_harms_the_forecast_with_other_teachers_and_pools(chapter, teacher_units, pool):
    page = chapter("memory").run("def lifetimes(")
    page.new_task = task_maker(teacher_units, pool)
    whitened, plain = (
        np.median(np.abs(errors[-50:, [10, 60]]), axis=0)
        for _, errors in page.lifetimes(100, ["prefix", "none"]).values()
    )
    assert np.all(whitened > 3 * plain)


def test_the_shares_with_no_base_rate_hold_for_other_lengths_of_life(chapter):
    page = chapter("memory").run("def lifetimes(", "def contest(")
    no_base_rate = le.Objective(horizon=5.0, cost=page.objective.cost)
    lives, lengths = page.lifetimes(200, ["prefix", "none"], no_base_rate), (50, 200)
    memories = {
        (whitening, length): le.EpisodicMemory(trajectories[:length], whitening=whitening)
        for whitening, (trajectories, _) in lives.items()
        for length in lengths
    }
    rewards = page.contest(no_base_rate, memories)
    gains = {name: np.sum(each - rewards["no effort"]) for name, each in rewards.items()}
    shares = {name: gain / gains["oracle"] for name, gain in gains.items()}
    for length in lengths:
        assert shares["prefix", length] < 0.9 < shares["none", length], shares
        assert shares["best flat rate"] > max(0.9, shares["none", length] - 0.05), shares
