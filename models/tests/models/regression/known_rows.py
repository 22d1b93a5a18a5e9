"""Prints known_rows.txt, from the definitions in docs/methods with explicit inverses and refits."""

import numpy as np
from numpy.linalg import inv
from scipy import stats

SEED, REPLICATES, ALPHA = 7, (0, 1001), 0.05
MASK = 2**64 - 1
# xoshiro256's published jump polynomial, for 2^128 draws.
JUMP = 0x39ABDC4529B1661C_A9582618E03FC9AA_D5A61266F0C9392C_180EC6D33CFD0ABA


def rotate(word, bits):
    return (word << bits | word >> 64 - bits) & MASK


def step(state):
    a, b, c, d = state
    return a ^ b ^ d, a ^ b ^ c, a ^ c ^ (b << 17) & MASK, rotate(b ^ d, 45)


def split_mix(count):
    z = SEED + count * 0x9E3779B97F4A7C15 & MASK
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 & MASK
    z = (z ^ z >> 27) * 0x94D049BB133111EB & MASK
    return z ^ z >> 31


def normals(replicate, count):
    state = [split_mix(i) for i in (1, 2, 3, 4)]
    for _ in range(replicate):
        jumped = [0, 0, 0, 0]
        for bit in range(256):
            if JUMP >> bit & 1:
                jumped = [x ^ y for x, y in zip(jumped, state, strict=True)]
            state = step(state)
        state = jumped
    u = np.empty(count)
    for i in range(count):
        word = rotate(state[0] + state[3] & MASK, 23) + state[0] & MASK
        u[i], state = ((word >> 12) + 0.5) / 2**52, step(state)
    radius, angle = np.sqrt(-2 * np.log(u[::2])), 2 * np.pi * u[1::2]
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)]).ravel()


def design(factors):
    return np.array(
        [[1, *(2 * (i >> j & 1) - 1 for j in range(factors))] for i in range(2**factors)], float
    )


def weights(x, covariance):
    """The matrix that takes the mean response to the GLS estimate."""
    return inv(x.T @ inv(covariance) @ x) @ x.T @ inv(covariance)


def egls(x, y):
    return weights(x, np.cov(y.T)) @ y.mean(0)


def cross_validation(x, y, covariance):
    largest = 0
    for i in range(len(x)):
        others, contrast = np.arange(len(x)) != i, np.ones(len(x))
        contrast[others] = -x[i] @ weights(x[others], covariance[others][:, others])
        largest = max(largest, abs(stats.ttest_1samp(y @ contrast, 0).statistic))
    return largest


def row(x, y, sigma, methods, tests):
    (m, n), q = y.shape, x.shape[1]
    mean, s, w, b = y.mean(0), np.cov(y.T), weights(x, np.eye(n)), egls(x, y)
    t2, df = m * (mean - x @ b) @ inv(s) @ (mean - x @ b), m - 1 - n + q
    variance = np.diag(inv(x.T @ inv(s) @ x)) / m
    pseudovalues = np.array([m * b - (m - 1) * egls(x, np.delete(y, k, 0)) for k in range(m)])
    fits = {
        "ols": (w @ mean, np.diag(w @ s @ w.T) / m, stats.t(m - 1)),
        "gls": (weights(x, sigma) @ mean, np.diag(inv(x.T @ inv(sigma) @ x)) / m, stats.norm),
        "egls": (b, variance, stats.t(m - 1)),
        "egls_rao": (b, variance * (m - 1 + t2) / df, stats.t(df)),
        "egls_jackknife": (pseudovalues.mean(0), pseudovalues.var(0, ddof=1) / m, stats.t(m - 1)),
    }
    for method in methods:
        estimates, variances, reference = fits[method]
        for j, term in enumerate(["intercept", *"ABC"][:q]):
            se = np.sqrt(variances[j])
            margin = se * reference.isf(ALPHA / 2)
            yield f"{method}_{term}", estimates[j]
            yield f"{method}_{term}.se", se
            yield f"{method}_{term}.lower", estimates[j] - margin
            yield f"{method}_{term}.upper", estimates[j] + margin
    bonferroni = stats.t.isf(ALPHA / (2 * n), m - 1)
    statistics = {
        "rao": (t2 * (df + 1) / ((n - q) * (m - 1)), stats.f.isf(ALPHA, n - q, df + 1)),
        "cv_ols": (cross_validation(x, y, np.eye(n)), bonferroni),
        "cv_egls": (cross_validation(x, y, s), bonferroni),
    }
    for test in tests:
        statistic, critical = statistics[test]
        yield test, statistic > critical
        yield f"{test}_statistic", statistic


def errors(replicate, m, sigma):
    return normals(replicate, m * len(sigma)).reshape(m, -1) @ np.linalg.cholesky(sigma).T


def normal(replicate):
    x, sd = design(2), np.array([1, 2, 3, 4])
    sigma = np.outer(sd, sd) * (0.5 + 0.5 * np.eye(4))
    return row(x, x.sum(1) + errors(replicate, 10, sigma), sigma, ["ols", "egls"], [])


def lognormal(replicate):
    x, sd, points = design(3), np.array([1, 1, 1, 1, 2, 2, 4, 8]), np.arange(8)
    sigma = np.outer(sd, sd) * 0.7 ** abs(points[:, None] - points)
    skewed = (np.exp(errors(replicate, 12, sigma) / sd) - np.exp(0.5)) / np.sqrt((np.e - 1) * np.e)
    y = x @ [5, 1, 0, -2] + 0.5 * x[:, 1] * x[:, 2] + sd * skewed
    methods = ["ols", "gls", "egls", "egls_rao", "egls_jackknife"]
    return row(x, y, sigma, methods, ["rao", "cv_ols", "cv_egls"])


print("# Printed by known_rows.py: a column, then its values in replicates 0 and 1001 of seed 7.")
for model in (normal, lognormal):
    print(f"[{model.__name__}]")
    for (name, first), (_, second) in zip(*map(model, REPLICATES), strict=True):
        print(name, float(first), float(second))
