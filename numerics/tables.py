"""Prints the polynomials of src/probability, and its tests' exact values. It needs mpmath."""

from collections.abc import Callable

import mpmath as mp

mp.mp.dps = 60
PIVOT = 4


def scaled_tail(t: mp.mpf) -> mp.mpf:
    """(z + PIVOT) P(Z > z) exp(z^2 / 2), where t = (z - PIVOT) / (z + PIVOT)."""
    z = PIVOT * (1 + t) / (1 - t)
    return (z + PIVOT) * mp.erfc(z / mp.sqrt(2)) / 2 * mp.exp(z * z / 2)


def central_quantile(square: mp.mpf) -> mp.mpf:
    """z / q, where P(0 < Z < z) = q and q^2 = square."""
    q = mp.sqrt(square)
    return mp.sqrt(2) * mp.erfinv(2 * q) / q


def show(name: str, function: Callable[[mp.mpf], mp.mpf], ends: list[float], count: int) -> None:
    """Interpolates at Chebyshev's points, and prints the coefficients from the lowest power."""
    low, high = map(mp.mpf, ends)
    points = [
        (low + high + (high - low) * mp.cospi((k + 0.5) / mp.mpf(count))) / 2 for k in range(count)
    ]
    powers = mp.matrix([[x**k for k in range(count)] for x in points])
    coefficients = mp.lu_solve(powers, mp.matrix([function(x) for x in points]))
    print(f"const {name}: [f64; {count}] = {[float(c) for c in coefficients]};")


def ln_upper_tail(x: float, df1: float, df2: float) -> float:
    """ln P(F > x) for an x above 1, by integrating the density of ln F."""
    a, b, start = mp.mpf(df1) / 2, mp.mpf(df2) / 2, mp.log(x)

    def ln_density(w: mp.mpf) -> mp.mpf:
        return a * (w + mp.log(a / b)) - (a + b) * mp.log1p(a / b * mp.exp(w))

    width = 1 / abs(mp.diff(ln_density, start))
    pieces = [start] + [start + width * 2**k for k in range(-6, 9)]
    area = mp.quad(lambda w: mp.exp(ln_density(w) - ln_density(start)), pieces)
    return float(ln_density(start) + mp.log(area / mp.beta(a, b)))


show("SCALED_TAIL", scaled_tail, [-1, 1], 25)
show("CENTRAL_QUANTILE", central_quantile, [0, 1 / 16], 15)
for case in [
    (102.5, 16.5, 5e3),
    (64.0, 23.4, 1e5),
    (88.4, 16.5, 1e7),
    (297.5, 4.7, 1e7),
    (8642.0, 23.4, 1e7),
    (1.26, 1e5, 1e5),
    (1.0026, 1e7, 1e7),
    (1.019, 1e7, 1e7),
    (1e30, 5e3, 16.5),
    (1.000002, 1e11, 1e12),
    (1.000001, 3e12, 1e13),
]:
    print(f"({list(case)}, {ln_upper_tail(*case)}),")
