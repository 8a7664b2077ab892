"""Other answers to the homework: right ones by brute force, and wrong ones from the book.

Each class is written from the prose of its set, and shares no code with the model solutions. Its
methods whose names start with `my_` are a student's answers.
"""

import itertools
from functools import cache

import numpy as np
from scipy.integrate import cumulative_trapezoid, quad
from scipy.optimize import brentq, minimize

import learning_effort as le

PRECISE = {"ftol": 1e-13, "gtol": 1e-9, "maxfun": 10**6}


def maximise(reward, start):
    """Search over positive rates. `reward` takes a row for each schedule, and may be complex."""

    def negated(rates):
        rewards = reward(rates + 1e-20j * np.eye(rates.size))
        return -rewards[0].real, -rewards.imag / 1e-20

    found = minimize(negated, start, jac=True, bounds=[(0, None)] * start.size, options=PRECISE)
    return found.x, -found.fun


def midway(rates, dt):
    """The clock in the middle of each step."""
    return (np.cumsum(rates, axis=-1) - rates / 2) * dt


class Answers:
    def __init__(self, values):
        vars(self).update(values)

    def names(self):
        return {name: getattr(self, name) for name in dir(self) if name.startswith("my_")}


class LawByBruteForce(Answers):
    def p(self, s):
        x = self.a * s
        shapes = {"ratio": 1 - 1 / (1 + x), "logarithm": np.log(1 + x), "arctangent": np.arctan(x)}
        return self.G * shapes[self.curve]

    def c(self, s, beta):
        return {
            "harder": beta + beta * self.k * s,
            "easier": beta / (1 + self.k * self.p(s)),
            "distracting": beta + self.k * self.p(s),
        }[self.cost]

    def bonus(self, S):
        return self.b * (self.p(S) if self.ending == "exam" else S)

    def optimum(self, beta, horizon, start=0.5, steps=60):
        dt = horizon / steps

        def reward(rates):
            s = midway(rates, dt)
            earnings = self.p(s) - self.c(s, beta) * rates**self.power
            return earnings.sum(-1) * dt + self.bonus(rates.sum(-1) * dt)

        return maximise(reward, np.full(steps, start))

    def my_law(self, clocks, final_clock, beta):
        rates = np.geomspace(1e-4, 100, 200_001)
        price = (self.bonus(final_clock + 1e-5) - self.bonus(final_clock)) / 1e-5
        surplus = np.max(price * rates - self.c(final_clock, beta) * rates**self.power)
        hamiltonian = self.p(final_clock) + surplus

        def excess(rate, s):
            return self.p(s) + (self.power - 1) * self.c(s, beta) * rate**self.power - hamiltonian

        return [brentq(excess, 0, 100, args=(s,)) for s in clocks]

    def my_plan(self, rule, beta, horizon):
        S = brentq(lambda S: quad(lambda s: 1 / rule(s, S), 0, S)[0] - horizon, 0.01, 100)

        def per_clock(s):
            return self.p(s) / rule(s, S) - self.c(s, beta) * rule(s, S) ** (self.power - 1)

        return [S, self.p(S), quad(per_clock, 0, S)[0] + self.bonus(S)]

    def my_best_reward(self, beta, horizon):
        return self.optimum(beta, horizon)[1]


class ResultsByBruteForce(Answers):
    def factors(self, t):
        rising = (1 + self.k * t) ** self.m
        surviving = np.exp(-((self.k * t) ** self.m))
        return {
            "deadline": (surviving, surviving),
            "hyperbolic": (1 / rising, 1 / rising),
            "wage": (rising, 1),
            "fatigue": (1, rising),
        }[self.timing]

    def p(self, s, distance):
        return self.sigma**2 / 2 * (distance**2 - (distance * np.exp(-(self.sigma**2) * s)) ** 2)

    def earnings(self, t, s, rates, distance, beta):
        f, g = self.factors(t)
        return f * self.p(s, distance) - g * beta * rates**2

    def optimum(self, distance, beta, horizon, start=0.5, steps=80):
        """Rates on steps that are shortest at the start, where the schedule changes fastest."""
        edges = horizon * np.linspace(0, 1, steps + 1) ** 1.5
        dt, t = np.diff(edges), (edges[1:] + edges[:-1]) / 2
        # In these units the search is as easy for each rate as for any other.
        unit = 1 / np.sqrt(dt * self.factors(t)[1])

        def reward(scaled):
            rates = scaled * unit
            return self.earnings(t, midway(rates * dt, 1), rates, distance, beta) @ dt

        return t, maximise(reward, start / unit)[0] * unit

    def my_weight(self, t, u):
        return np.prod(self.factors(u)) / self.factors(t)[1] ** 2

    def my_reward(self, rate, distance, beta, horizon):
        t = np.linspace(0, horizon, 2001)
        s = cumulative_trapezoid(rate(t), t, initial=0)
        return np.trapezoid(self.earnings(t, s, rate(t), distance, beta), t)

    def my_schedule(self, times, distance, beta, horizon):
        t, rates = self.optimum(distance, beta, horizon)
        first = rates[0] - t[0] * (rates[1] - rates[0]) / (t[1] - t[0])
        return np.interp(times, [0, *t], [first, *rates])

    def my_forecast(self, seen, memories, dt):
        n, weights = len(seen) - 1, []
        for memory in memories:
            recency = [self.decay ** ((n - i) * dt) for i in range(n + 1)]
            root = np.average((seen - memory[: n + 1]) ** 2, weights=recency) ** 0.5
            kernels = {
                "exponential": np.exp(-root / self.width),
                "rational": np.hypot(self.width, root) ** -4,
                "inverse": 1 / (self.width + root),
            }
            weights.append(kernels[self.kernel])
        return np.diff(np.average(memories, axis=0, weights=weights))[n:]


class BeyondByBruteForce(Answers):
    def speed(self, rate):
        return rate - self.k * (self.obstacle == "slipping")

    def cost(self, s, rate, beta):
        steepness = np.exp(self.k * s * (self.obstacle == "steepening"))
        return beta * steepness * rate**2 + self.k * (self.obstacle == "tutor")

    def simulate(self, gains, lengths, rates, beta, horizon):
        """Follow a plan with a row of rates for each task, one for each stretch of its clock."""
        time = reward = 0
        for gain, length, row in zip(gains, lengths, np.moveaxis(rates, -2, 0), strict=True):
            ds = length / row.shape[-1]
            durations = ds / self.speed(row)
            s = (np.arange(row.shape[-1]) + 0.5) * ds
            time = time + self.d + durations.sum(-1)
            reward = (
                reward + gain * (horizon - time) - (self.cost(s, row, beta) * durations).sum(-1)
            )
        return reward

    def best_by_search(self, gains, lengths, beta, horizon, stretches=12):
        """The most that this route can earn, with no use of gaps or crossing losses."""
        slowest = 0.001 - self.speed(0)

        def reward(above):
            rates = slowest + above.reshape(len(above), len(gains), stretches)
            return self.simulate(gains, lengths, rates, beta, horizon)

        return maximise(reward, np.ones(len(gains) * stretches))[1]

    def crossing_loss(self, gap, length, beta):
        rates = np.linspace(0, 20, 2001)[:, None]
        rates = rates[self.speed(rates)[:, 0] > 1e-9]
        s = (np.arange(30) + 0.5) / 30 * length
        return length * np.min((gap + self.cost(s, rates, beta)) / self.speed(rates), 0).mean()

    def my_critical_cost(self, gain, length, horizon):
        def reward(log_beta):
            return self.best_by_search([gain], [length], np.exp(log_beta), horizon, 60)

        return np.exp(brentq(reward, -7, 7, xtol=1e-5))

    def my_route_reward(self, gains, lengths, rates, beta, horizon):
        return self.simulate(gains, lengths, np.outer(rates, np.ones(200)), beta, horizon)

    def my_best_route(self, gains, lengths, beta, horizon):
        @cache
        def best(chosen):
            """Of these tasks, try each as the first."""
            options = []
            for i in chosen:
                gap = sum(gains[j] for j in chosen)
                rest, route = best(chosen - {i})
                loss = gap * self.d + self.crossing_loss(gap, lengths[i], beta)
                options.append((rest + gains[i] * horizon - loss, [i, *route]))
            return max(options, default=(0.0, []))

        tasks = range(len(gains))
        subsets = (itertools.combinations(tasks, size) for size in range(len(gains) + 1))
        return max(best(frozenset(subset)) for subset in itertools.chain(*subsets))

    def healing(self, x):
        return np.exp(-self.a * x) + self.h / (1 + x * (self.kernel == "slow"))

    def strength(self, s):
        return (1 + self.m * s) ** (1 if self.noise == "growing" else -1)

    def my_least_harm(self, final_clock, horizon, cap):
        """Share the time out among stretches, in units of the mean time that a stretch takes."""
        edges = final_clock * (1 - np.linspace(1, 0, 41) ** 2)
        ds, s = np.diff(edges), (edges[1:] + edges[:-1]) / 2
        mean, share = final_clock / horizon, ds / final_clock
        weights = self.healing(final_clock - s) * self.strength(s) * ds
        unit = share**-0.5

        def harm(x):
            terms = weights * (x * unit) ** -self.q
            return terms.sum(), -self.q * terms / x

        found = minimize(
            harm,
            1 / unit,
            jac=True,
            method="SLSQP",
            bounds=[(mean / cap / u, None) for u in unit],
            constraints={"type": "eq", "fun": lambda x: share @ (x * unit) - 1},
            options={"ftol": 1e-14, "maxiter": 1000},
        )
        return found.fun * mean**self.q, mean / (found.x * unit)[-1]


class LawFromLibrary(LawByBruteForce):
    """The library is given the right curve and the right power, and the bonus is added."""

    def objective(self, beta, horizon=1.0):
        return le.Objective(horizon, le.PowerCost(beta, self.power))

    def plan(self, beta, horizon):
        clock = np.linspace(0, 80, 1601)
        return le.solve(le.LearningCurve(clock, self.p(clock)), self.objective(beta, horizon))

    def my_law(self, clocks, final_clock, beta):
        return le.closed_loop_rate(self.p(final_clock) - self.p(clocks), self.objective(beta))

    def my_plan(self, rule, beta, horizon):
        plan = self.plan(beta, horizon)
        return plan.clock[-1], plan.performance[-1], plan.reward + self.bonus(plan.clock[-1])

    def my_best_reward(self, beta, horizon):
        return self.my_plan(None, beta, horizon)[2]


class ResultsFromLibrary(ResultsByBruteForce):
    """The library is given the discount that matches f over the first two units of time."""

    def discount(self):
        return min(1.0, self.factors(2.0)[0] ** 0.5)

    def problem(self, distance, beta, horizon):
        clock = np.linspace(0, 20, 1001)
        objective = le.Objective(horizon, le.QuadraticCost(beta), self.discount())
        return le.LearningCurve(clock, self.p(clock, distance)), objective

    def my_weight(self, t, u):
        return self.discount() ** (2 * (u - t))

    def my_reward(self, rate, distance, beta, horizon):
        rates = rate(np.linspace(0, horizon, 2001))
        return le.replay(*self.problem(distance, beta, horizon), rates).reward

    def my_schedule(self, times, distance, beta, horizon):
        plan = le.solve(*self.problem(distance, beta, horizon))
        return np.interp(times, plan.time, plan.rate)

    def my_forecast(self, seen, memories, dt):
        memory = le.EpisodicMemory(memories, dt=dt, decay=self.decay, width=self.width)
        return np.diff(memory.forecast(seen))[len(seen) - 1 :]


class BeyondFromLibrary(BeyondByBruteForce):
    """The library is given steep rises, and the time that is left after getting ready once."""

    def problem(self, gain, length, beta, horizon):
        curve = le.LearningCurve([0, length - 0.005, length + 0.005, 200], [0, 0, gain, gain])
        return curve, le.Objective(horizon - self.d, le.QuadraticCost(beta))

    def my_critical_cost(self, gain, length, horizon):
        return gain * (horizon - self.d) ** 2 / (4 * length**2)

    def my_route_reward(self, gains, lengths, rates, beta, horizon):
        curve, objective = self.problem(gains[0], lengths[0], beta, horizon)
        moving = np.linspace(0, objective.horizon, 4001) < 1.01 * lengths[0] / rates[0]
        return le.replay(curve, objective, rates[0] * moving).reward

    def my_best_route(self, gains, lengths, beta, horizon):
        problems = [self.problem(*task, beta, horizon) for task in zip(gains, lengths, strict=True)]
        plan = le.allocate([curve for curve, _ in problems], problems[0][1])
        learned = np.flatnonzero(plan.performances[:, -1] > gains / 2)
        return plan.reward, sorted(learned, key=lambda i: -plan.performances[i].sum() / gains[i])

    def my_least_harm(self, final_clock, horizon, cap):
        """The book's second square-root law, scored by the right model."""
        s = np.linspace(0, final_clock, 2001)
        kernel = self.healing(final_clock - s)

        def rate(nu):
            return np.minimum(cap, nu / np.sqrt(kernel))

        best = rate(brentq(lambda nu: np.trapezoid(1 / rate(nu), s) - horizon, 1e-4, 1e4))
        return np.trapezoid(kernel * self.strength(s) * best**self.q, s), best[-1]


BRUTE_FORCE = {"set-1": LawByBruteForce, "set-2": ResultsByBruteForce, "set-3": BeyondByBruteForce}
LIBRARY = {"set-1": LawFromLibrary, "set-2": ResultsFromLibrary, "set-3": BeyondFromLibrary}
