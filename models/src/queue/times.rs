//! The distributions of the times between arrivals and of service times, each with mean 1.

use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::vectorised;

use crate::vector::{Draws, exp, ln};

#[derive(Clone, Copy)]
pub(super) enum Times {
    Exponential = 0,
    Deterministic = 1,
    /// Between 0 and 2.
    Uniform = 2,
    /// The mean of two exponentials.
    Erlang = 3,
    /// Its logarithm has standard deviation 1.
    Lognormal = 4,
}

impl Times {
    pub(super) const NAMES: [(&str, Self); 6] = [
        ("exponential", Self::Exponential),
        ("deterministic", Self::Deterministic),
        ("constant", Self::Deterministic),
        ("uniform", Self::Uniform),
        ("erlang", Self::Erlang),
        ("lognormal", Self::Lognormal),
    ];

    /// The uniforms that `count` times take.
    pub(super) fn draws(self, count: usize) -> u64 {
        (match self {
            Self::Deterministic => 0,
            Self::Exponential | Self::Uniform => count,
            Self::Erlang => 2 * count,
            Self::Lognormal => count.next_multiple_of(2),
        }) as u64
    }

    pub(super) fn fill<V: Lanes>(self, draws: &mut Draws<V>, times: &mut [V]) {
        vectorised!(V, {
            match self {
                Self::Deterministic => times.fill(V::splat(1.0)),
                Self::Exponential => draws.fill_exponentials(times),
                Self::Uniform => {
                    draws.fill_uniforms(times);
                    for time in times {
                        *time *= V::splat(2.0);
                    }
                }
                Self::Erlang => {
                    let mut pair = [V::splat(0.0); 2];
                    for time in times {
                        draws.fill_uniforms(&mut pair);
                        *time = V::splat(-0.5) * ln(pair[0] * pair[1]);
                    }
                }
                Self::Lognormal => {
                    draws.fill_normals(times);
                    for time in times {
                        *time = exp(*time - V::splat(0.5));
                    }
                }
            }
        })
    }
}
