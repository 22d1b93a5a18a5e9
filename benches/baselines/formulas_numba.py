"""Numba: three formula studies as loops that allocate nothing, with fixed sizes and fastmath on.

Each computes only what its checks need: one term's interval, and no p-value.
"""

import sys

import formula_studies as settings
import numpy as np
from formula_studies import LOGIT_N, ROBUST_N, TERMS, WALK_N
from protocol import Checks, serve
from studies import Array
from with_numba import compiled, dot, generator

SIZE = 2000


@compiled
def regress(left: Array, columns: Array, n: int, table: Array) -> None:
    """Sweeps the products of `left`, the weighted terms, with the terms.

    The last column of `table` holds the right-hand side. It becomes the solution, and the other
    columns the inverse of the products.
    """
    for i in range(TERMS):
        for j in range(i + 1):
            table[i, j] = table[j, i] = dot(left, i, columns, j, n)
    for pivot in range(TERMS):
        scale, table[pivot, pivot] = 1 / table[pivot, pivot], 1.0
        for j in range(TERMS + 1):
            table[pivot, j] *= scale
        for i in range(TERMS):
            if i != pivot:
                multiple, table[i, pivot] = table[i, pivot], 0.0
                for j in range(TERMS + 1):
                    table[i, j] -= multiple * table[pivot, j]


@compiled
def robust(rng: np.random.Generator, totals: Array) -> None:
    data, table = np.ones((TERMS + 1, ROBUST_N)), np.empty((TERMS, TERMS + 1))
    for _ in range(SIZE):
        for k in range(ROBUST_N):
            x = rng.standard_normal()
            w, d = rng.normal(x / 2), 1.0 if rng.random() < 0.3 else 0.0
            noise = np.exp(x / 2) * rng.standard_t(5)
            data[1, k], data[2, k], data[3, k] = x, w, d
            data[TERMS, k] = 1 + settings.ROBUST_SLOPE * x - w + d + noise
        for i in range(TERMS):
            table[i, TERMS] = dot(data, i, data, TERMS, ROBUST_N)
        regress(data, data, ROBUST_N, table)
        squares = sandwich = 0.0
        for k in range(ROBUST_N):
            residual, leverage, influence = data[TERMS, k], 0.0, 0.0
            for i in range(TERMS):
                residual -= table[i, TERMS] * data[i, k]
                influence += table[1, i] * data[i, k]
                for j in range(TERMS):
                    leverage += data[i, k] * table[i, j] * data[j, k]
            squares += residual**2
            sandwich += (influence * residual / (1 - leverage)) ** 2
        needed = ((table[1, TERMS] - settings.ROBUST_SLOPE) / settings.ROBUST_CRITICAL) ** 2
        totals[0] += needed <= table[1, 1] * squares / (ROBUST_N - TERMS)
        totals[1] += needed <= sandwich


@compiled
def logit(rng: np.random.Generator, totals: Array) -> None:
    # The last row of `data` holds the odds against, then the residuals.
    data, weighted = np.ones((TERMS + 1, LOGIT_N)), np.empty((TERMS, LOGIT_N))
    table, y, beta = np.empty((TERMS, TERMS + 1)), np.empty(LOGIT_N), np.empty(TERMS)
    data[3, : LOGIT_N // 2] = 0
    for _ in range(SIZE):
        for k in range(LOGIT_N):
            x, w = rng.standard_normal(), rng.uniform(-1, 1)
            odds = np.exp(0.8 * x + 0.5 * w + settings.LOGIT_EFFECT * data[3, k] - 1)
            data[1, k], data[2, k], y[k] = x, w, rng.random() * (1 + odds) < odds
        beta[:] = 0
        for _ in range(settings.LOGIT_MOST_STEPS):
            for k in range(LOGIT_N):
                link = beta[0] + beta[1] * data[1, k] + beta[2] * data[2, k] + beta[3] * data[3, k]
                data[TERMS, k] = np.exp(-link)
            for k in range(LOGIT_N):
                chance = 1 / (1 + data[TERMS, k])
                data[TERMS, k] = y[k] - chance
                for i in range(TERMS):
                    weighted[i, k] = chance * (1 - chance) * data[i, k]
            for i in range(TERMS):
                table[i, TERMS] = dot(data, i, data, TERMS, LOGIT_N)
            regress(weighted, data, LOGIT_N, table)
            largest = 0.0
            for i in range(TERMS):
                beta[i] += table[i, TERMS]
                largest = max(largest, abs(table[i, TERMS]))
            if largest < settings.LOGIT_STEP:
                break
        miss = beta[3] - settings.LOGIT_EFFECT
        totals[0] += miss
        totals[1] += abs(miss) <= settings.LOGIT_CRITICAL * np.sqrt(table[3, 3])


@compiled
def unit_root(rng: np.random.Generator, totals: Array) -> None:
    """The sums are taken as the walk goes, so nothing is stored."""
    for _ in range(SIZE):
        start = position = rng.standard_normal()
        positions = spread = shocks = 0.0
        for _ in range(WALK_N):
            shock = rng.standard_normal()
            positions += position
            spread += position * position
            shocks += shock * shock
            position += shock
        # The sum of position times shock telescopes.
        travel = position - start
        joint = (position**2 - start**2 - shocks) / 2 - positions * travel / WALK_N
        squared = joint**2 / ((spread - positions**2 / WALK_N) * (shocks - travel**2 / WALK_N))
        totals[0] += np.sign(joint) * np.sqrt((WALK_N - 2) * squared / (1 - squared))


def batch(work: str) -> Checks:
    totals = np.zeros(len(settings.CHECKS[work]))
    {"robust": robust, "logit": logit, "unit-root": unit_root}[work](generator, totals)
    return dict(zip(settings.CHECKS[work], totals / SIZE, strict=True))


if __name__ == "__main__":
    serve((SIZE, lambda: batch(sys.argv[1])))
