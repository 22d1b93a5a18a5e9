"""Prints the fitted polynomials of src/probability/normal.rs. It needs mpmath."""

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


show("SCALED_TAIL", scaled_tail, [-1, 1], 25)
show("CENTRAL_QUANTILE", central_quantile, [0, 1 / 16], 15)
