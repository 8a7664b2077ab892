"""The printed formulae follow from the printed models, and the model answers say true things."""

import itertools
import re

import numpy as np
import pytest
import sympy as sp
from learning_effort_course.homework.beyond import BeyondSet
from learning_effort_course.homework.law import LawSet
from learning_effort_course.homework.results import ResultsSet
from sympy.parsing.sympy_parser import implicit_multiplication, parse_expr, standard_transformations

from tests.course.homework_answers import (
    BeyondByBruteForce,
    LawByBruteForce,
    ResultsByBruteForce,
    midway,
)
from tests.course.homework_cases import drawn, each_seed

NAMES = "a b d h k m s t u w x D G S T beta mu ell Delta"
SYMBOLS = {name: sp.Symbol(name, positive=True) for name in NAMES.split()}
s, S, t, u, mu, beta, ell, gap, G, T = (
    SYMBOLS[name] for name in ["s", "S", "t", "u", "mu", "beta", "ell", "Delta", "G", "T"]
)
GROUP = r"\{((?:[^{}]|\{[^{}]*\})*)\}"


def read(latex, values, **functions):
    """The little LaTeX that the templates' formulae use, with the set's constants put in."""
    text = re.sub(r"\\(,|left|right|[bB]ig[lr])", " ", latex).replace("p'", "q").replace("_h", "")
    text = re.sub(r"\\frac" + GROUP + GROUP, r" ((\1)/(\2))", text)
    text = text.translate(str.maketrans("{}[]", "()()")).replace("^", "**")
    text = re.sub(r"\\([A-Za-z]+)|([A-Za-z])", lambda found: f" {found[1] or found[2]} ", text)
    known = SYMBOLS | {"e": sp.E, "arctan": sp.atan} | functions
    formula = parse_expr(text, known, (*standard_transformations, implicit_multiplication))
    return formula.subs({SYMBOLS[name]: value for name, value in values.items()})


def constants(draft, names):
    return {name: draft.values[name] for name in names}


def assert_same(formula, other):
    free = sorted(sp.Tuple(formula, other).free_symbols, key=str)
    for point in np.random.default_rng(0).uniform(1, 3, (3, len(free))):
        at = dict(zip(free, point, strict=True))
        assert float(formula.subs(at)) == pytest.approx(float(sp.S(other).subs(at)), rel=1e-9)


@each_seed(LawSet)
def test_the_law_solves_the_euler_lagrange_equation_of_the_printed_model(recipe, seed):
    draft, problem_set = drawn(recipe, seed)
    values, numbers = draft.values, constants(draft, "Gakb")
    p = sp.Lambda(s, read(values["p_tex"], numbers))
    c = sp.Lambda(s, read(values["c_tex"], numbers, p=p))
    slope = sp.Lambda(S, read(values["slope_tex"], numbers))
    assert_same(slope(S), p(S).diff(S))

    last = read(values["last_rate_tex"], numbers, c=c, q=slope)
    (printed,) = re.findall(r"\$\$\\mu = (.*)\.\$\$", problem_set.parts[0].solution)
    law = read(printed.replace(r"\mu_T", "x"), numbers, p=p, c=c).subs(SYMBOLS["x"], last)
    earnings = p(s) - c(s) * mu ** values["power"]
    price = -earnings.diff(mu).subs(mu, law)
    residual = law * price.diff(s) + earnings.diff(s).subs(mu, law)
    assert abs(residual.subs({s: 0.7, S: 2.1, beta: 1.3})) < 1e-12
    assert_same(price.subs(s, S), read(values["bonus_tex"], numbers, p=p).diff(S))
    coded = draft.solved["my_law"](0.7, 2.1, 1.3)
    assert coded == pytest.approx(float(law.subs({s: 0.7, S: 2.1, beta: 1.3})))


@each_seed(LawSet)
def test_set_1_explains_what_direct_optimisation_finds(recipe, seed):
    draft, _ = drawn(recipe, seed)
    model, runs = LawByBruteForce(draft.values), draft.results["runs"]
    for run, start in zip(runs, [4.0, 0.5, 0.01], strict=True):
        rates, _ = model.optimum(model.beta, run["T"], start, steps=240)
        clocks = midway(rates, run["T"] / rates.size)
        assert rates.mean() * run["T"] == pytest.approx(run["S"], rel=0.002)
        # The rate can change a lot within one step, so the two ends are found from the final clock.
        first, last = model.my_law([0, run["S"]], run["S"], model.beta)
        assert [first, last] == pytest.approx([run["first"], run["last"]], rel=0.001)
        assert max(first, *rates) == pytest.approx(run["peak"], rel=0.01)
        law = draft.solved["my_law"](clocks, run["S"], model.beta)
        assert rates == pytest.approx(law, abs=0.01 * run["peak"])
        assert model.cost == "easier" or np.all(np.diff(rates) < 0)
    assert (rates.max() > 1.05 * max(rates[0], rates[-1])) == (model.cost == "easier")

    short, long = runs[0], runs[-1]
    assert (long["last"] > short["last"]) == (model.cost == "easier" and model.ending != "exam")
    assert (long["c"] < short["c"]) == (model.cost == "easier")
    assert (long["price"] < short["price"]) == (model.ending == "exam")
    assert short["estimate"] < model.beta / 1.1


@each_seed(LawSet)
def test_only_one_final_clock_fills_the_horizon(recipe, seed):
    draft, _ = drawn(recipe, seed)
    finals = np.geomspace(0.01, 100, 200)
    clocks = np.linspace(0, finals, 2001)
    rates = draft.solved["my_law"](clocks, finals, draft.values["beta"])
    durations = np.trapezoid(1 / rates, clocks, axis=0)
    for horizon in draft.values["horizons"]:
        assert np.count_nonzero(np.diff(durations > horizon)) == 1


@each_seed(ResultsSet)
def test_the_printed_weights_give_the_effort_that_direct_optimisation_finds(recipe, seed):
    draft, _ = drawn(recipe, seed)
    model = ResultsByBruteForce(draft.values)
    weight = sp.lambdify((t, u), read(model.weight_tex, constants(draft, "km")))
    assert weight(0.6, 1.7) == pytest.approx(draft.solved["my_weight"](0.6, 1.7))

    for start in [0.01, 4.0]:
        times, rates = model.optimum(model.distance, model.beta, model.horizon, start)
        for row in draft.results["rows"]:
            ahead = np.linspace(0, model.horizon, 4001)
            clocks = np.append(0, np.cumsum(np.interp(ahead[1:], times, rates))) * ahead[1]
            gains = np.diff(model.p(clocks, model.distance))[ahead[1:] > row["t"]]
            weights = weight(row["t"], ahead[1:][ahead[1:] > row["t"]])
            assert row["gap"] == pytest.approx(gains.sum(), rel=0.02)
            assert row["effort"] == pytest.approx(gains @ weights, rel=0.02)


@each_seed(ResultsSet)
def test_set_2_prints_the_model_that_it_codes(recipe, seed):
    draft, _ = drawn(recipe, seed)
    printed = {}
    for equation in draft.values["factors_tex"].split(r", \qquad"):
        *names, formula = equation.split("=")
        printed |= {name.strip()[0]: read(formula, constants(draft, "km")) for name in names}
    for name in "fg":
        assert float(printed[name].subs(t, 1.3)) == pytest.approx(draft.solved[name](1.3))

    kernel = read(draft.values["kernel_tex"], {"w": draft.values["width"]})
    near, far = (float(kernel.subs(SYMBOLS["D"], x**2)) for x in (0.1, 0.5))
    memories = np.array([[0.1, 0.1, 1.1], [0.5, 0.5, 0.5]])
    forecast = draft.solved["my_forecast"](np.zeros(2), memories, 1.0)
    assert forecast == pytest.approx([near / (near + far)])


@each_seed(ResultsSet)
def test_set_2_explains_the_jump_that_direct_optimisation_finds(recipe, seed):
    draft, _ = drawn(recipe, seed)
    model, (first, paused, _) = ResultsByBruteForce(draft.values), draft.results["rows"]
    early = np.linspace(0, model.pause, 501)
    rates = model.my_schedule(early, model.distance, model.beta, model.horizon)
    left = model.distance * np.exp(-(model.sigma**2) * np.trapezoid(rates, early))
    (revised,) = model.my_schedule([0], left, model.beta, model.horizon - model.pause)
    assert [rates[-1], revised] == pytest.approx([paused["rate"], draft.results["revised"]], 0.005)
    jump = revised / rates[-1]
    assert jump > 1.1 if model.timing in ("deadline", "fatigue") else jump < 1 / 1.1
    ratio = first["ratio"]
    assert ratio > 1.1 if model.timing in ("wage", "fatigue") else ratio < 1 / 1.1


@each_seed(BeyondSet)
def test_the_critical_cost_follows_from_the_printed_model(recipe, seed):
    draft, _ = drawn(recipe, seed)
    speed, cost, rate, loss, critical = (
        read(draft.values[f"{name}_tex"], constants(draft, "kd"))
        for name in ("speed", "cost", "rate", "loss", "critical")
    )
    per_clock = (gap + cost) / speed
    assert_same(1 + per_clock.diff(mu).subs(mu, rate), 1)
    assert_same(loss.diff(ell), per_clock.subs(mu, rate).subs(s, ell))
    assert loss.subs(ell, 0) == 0
    assert_same(loss.subs(gap, G).subs(beta, critical), G * (T - draft.values["d"]))
    coded = draft.solved["my_critical_cost"](1.2, 2.3, 7.0)
    assert coded == pytest.approx(float(critical.subs({G: 1.2, ell: 2.3, T: 7.0})))

    general = read(draft.values["critical_tex"], {"d": 0})
    assert_same(sp.limit(general, SYMBOLS["k"], 0), G * T**2 / (4 * ell**2))


@each_seed(BeyondSet)
def test_set_3_prints_the_noise_that_it_codes(recipe, seed):
    draft, _ = drawn(recipe, seed)
    model, at = BeyondByBruteForce(draft.values), constants(draft, "ahm") | {"x": 0.7, "s": 0.7}
    assert float(read(model.kernel_tex, at)) == pytest.approx(model.healing(0.7))
    assert float(read(model.noise_tex, at)) == pytest.approx(model.strength(0.7))


@each_seed(BeyondSet)
def test_tasks_are_dropped_where_direct_optimisation_drops_them(recipe, seed):
    draft, _ = drawn(recipe, seed)
    model, in_turn = BeyondByBruteForce(draft.values), draft.results["in_turn"]
    gains, lengths = np.array(model.gains), np.array(model.lengths)

    def chosen(beta):
        routes = [list(r) for size in (1, 2, 3) for r in itertools.permutations(range(3), size)]
        rewards = [model.best_by_search(gains[r], lengths[r], beta, model.horizon) for r in routes]
        return set(routes[np.argmax(rewards)]) if max(rewards) > 0 else set()

    left = {0, 1, 2}
    for task in in_turn:
        assert chosen(0.98 * task["dropped"]) == left
        left.remove(task["number"])
        assert chosen(1.02 * task["dropped"]) == left

    first, _, last = in_turn
    alone = model.best_by_search(
        [first["gain"]], [first["length"]], first["dropped"], model.horizon
    )
    assert first["alone"] == pytest.approx(alone, rel=0.01)
    assert first["dropped"] < 0.8 * first["critical"]
    assert last["dropped"] == pytest.approx(last["critical"], rel=1e-5)
    assert gains.max() > last["gain"] and lengths[gains.argmax()] > last["length"]
