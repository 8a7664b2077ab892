import numpy as np
from scipy.special import log_softmax, logsumexp

import learning_effort as le


def by_log_softmax(distances, n, width):
    return log_softmax(-distances / (2 * n * width**2))


def by_logarithms(distances, n, width):
    exponents = -0.5 * distances / n / width**2
    return exponents - np.logaddexp.reduce(exponents)


def by_ratios(distances, n, width):
    return [-logsumexp((each - distances) / (2 * n * width**2)) for each in distances]


def by_running_sums(seen, memories, dt, decay, width):
    distances = 0
    for n, performance in enumerate(seen):
        distances = decay**dt * distances + (performance - memories[:, n]) ** 2
    weights = np.exp(by_logarithms(distances, n, width))
    return np.average(memories[:, -1], weights=weights), np.linalg.norm(weights) ** -2


def by_the_library(seen, memories, dt, decay, width):
    memory = le.EpisodicMemory(memories, dt, decay, width)
    return [memory.forecast(seen)[-1], 1 / sum(memory.weights(seen) ** 2)]


ANSWERS = {
    "log_weights": [by_log_softmax, by_logarithms, by_ratios],
    "forecast_now": [by_running_sums, by_the_library],
}
