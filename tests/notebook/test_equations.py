"""Reading displayed equations, against values worked out by hand."""

import numpy as np
import pytest
import sympy as sp

from learning_effort import notebook as nb
from learning_effort.notebook.latex import Reader, tokens

t, x, beta, d = sp.symbols("t x beta d", positive=True)
NAMES = {
    "t": t,
    "x": x,
    "d": d,
    r"\beta": beta,
    r"\mu^*": 3 * t,
    "P": sp.Lambda(t, t**3),
    "P_": [0, sp.Lambda(t, t + 1), sp.Lambda(t, t + 2)],
    "V": sp.Lambda((t, x), t**2 * x),
    "a": [sp.Integer(5), sp.Integer(7), sp.Integer(11)],
    r"\nabla P": sp.Matrix([3, 4]),
}


def read(latex):
    return Reader(tokens(latex), {tokens(name): value for name, value in NAMES.items()}).read()


@pytest.mark.parametrize(
    ("latex", "value"),
    [
        (r"-x^2 - 12.5 + t", -(x**2) - sp.Rational(25, 2) + t),
        (r"\tfrac12 x^23", 3 * x**2 / 2),
        (r"\beta\,(x + t)^2", beta * (x + t) ** 2),
        (r"P(2x)^2 + P", 64 * x**6 + t**3),
        (r"P''(x) \mu^*", 18 * x * t),
        (r"V_{tt} + V_x + V(1, 2)", 2 * x + t**2 + 2),
        (r"\frac{dP}{dt} + \frac{\partial V}{\partial x}", 4 * t**2),
        (r"\frac{d^2}{2} + \frac{d}{x}", d**2 / 2 + d / x),
        (r"\int_0^{x} d^2 P(u)\, du + 1", d**2 * x**4 / 4 + 1),
        (r"\sum_{i=0}^{2} a_i a_{2-i} + 1", 55 + 49 + 55 + 1),
        (r"P_2(x) + P(x)", x + 2 + x**3),
        (r"\nabla P \cdot x \nabla P + \lVert \nabla P \rVert", 25 * x + 5),
        (r"\max_m \bigl[x m - \beta m^2\bigr]", x**2 / (4 * beta)),
        (r"\max_m \bigl[-x m - \beta m^2\bigr]", 0),
        (r"\max(2, 3) \ln x \sqrt{t}", 3 * sp.log(x) * sp.sqrt(t)),
        (r"\underbrace{x}_{\text{a - b}} - t.", x - t),
    ],
)
def test_the_notation_is_read(latex, value):
    assert sp.simplify(read(latex).doit() - value) == 0


@pytest.mark.parametrize(
    "latex",
    [
        "y",
        "x +",
        "(x",
        "x)",
        "x < t",
        "x / t",
        r"\sinh x",
        r"\min_m [m^2]",
        r"\max_m [m^2]",
        r"\int_0^1 x",
        r"x \text{ and no more}",
        "x'",
    ],
)
def test_anything_else_is_refused(latex):
    with pytest.raises(ValueError):
        read(latex)


def test_a_true_equation_passes_and_a_false_one_fails(capsys):
    meanings = {"y": sp.sin(beta * t)}
    nb.check_equation("slope", r"\frac{dy}{dt} = \beta \cos(\beta t)", meanings)
    assert "✓" in capsys.readouterr().out
    for wrong in (r"\beta \sin(\beta t)", r"\cos(\beta t)", r"\beta \cos(\beta t) = t"):
        with pytest.raises(AssertionError, match="is off by"):
            nb.check_equation("slope", r"\frac{dy}{dt} = " + wrong, meanings)


@pytest.mark.parametrize(
    ("latex", "at"),
    [(r"y = \beta^2 t", {beta: 1.0}), (r"y = t + \beta t", {beta: 0.0}), ("y + 2 = t + 2", {})],
)
def test_a_check_that_could_not_see_a_wrong_part_fails(latex, at):
    with pytest.raises(AssertionError, match="would also pass"):
        nb.check_equation("", latex, {"y": t}, at=at, within=1e-9 if at else 0.5)


def test_a_check_that_could_not_see_a_wrong_sign_fails():
    with pytest.raises(AssertionError, match="wrong '\\+'"):
        nb.check_equation("", r"y = \cos(t + x)", {"y": -sp.cos(t)}, at={x: np.pi, t: 0.7})


def test_an_undefined_value_fails():
    with pytest.raises(AssertionError, match="off by nan"):
        nb.check_equation("", r"y = \sqrt{t}", {"y": sp.sqrt(t)}, at={t: [1.0, -1.0]})


def test_an_expression_alone_states_nothing():
    with pytest.raises(ValueError, match="equality"):
        nb.check_equation("", "y + 1", {"y": t})


def test_samples_can_be_differentiated_and_integrated():
    grid = np.linspace(0, 3, 300)
    meanings, at = {"y": nb.sampled(t, grid, np.exp(2 * grid))}, {t: [0.3, 1.1]}
    true = r"y''(t) = 4y, \qquad y = 1 + 2\int_0^t y(u)\, du"
    nb.check_equation("", true, meanings, at=at, within=1e-4)
    with pytest.raises(AssertionError, match="is off by"):
        nb.check_equation("", true.replace("4y", "4.01y"), meanings, at=at, within=1e-4)
