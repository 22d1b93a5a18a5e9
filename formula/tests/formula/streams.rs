//! Each call that draws has the stream that the manual gives it.

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use crate::support::{cell, numbers};

/// The first uniforms of call `call` in replicate `replicate`, by another implementation.
fn uniforms(call: usize, replicate: usize, count: usize) -> Vec<f64> {
    let mut generator = Xoshiro256PlusPlus::seed_from_u64(1);
    (0..call).for_each(|_| generator.long_jump());
    (0..replicate).for_each(|_| generator.jump());
    (0..count).map(|_| ((generator.next_u64() >> 12) as f64 + 0.5) / (1u64 << 52) as f64).collect()
}

#[test]
fn calls_are_numbered_as_they_begin_in_the_file() {
    let model = cell(
        "[truth]\nm = 'runif(1)'
         [data]
         outer = 'runif(3, 0 * runif(1))'
         taken = 'if (FALSE) rnorm(1) else runif(2)'
         z = 'rnorm(2)'
         [methods]\nm = 'runif(1)'",
    );
    let rows = model.rows(0..40);
    for replicate in [0, 1, 37] {
        let data = model.data(replicate as u64);
        assert_eq!(rows.outcomes[0].truth[replicate], uniforms(0, replicate, 1)[0]);
        assert_eq!(numbers(&data["outer"]), uniforms(1, replicate, 3));
        assert_eq!(numbers(&data["taken"]), uniforms(4, replicate, 2));
        assert_eq!(rows.outcomes[0].value[replicate], uniforms(6, replicate, 1)[0]);

        let [u1, u2] = uniforms(5, replicate, 2)[..] else { unreachable!() };
        let (radius, angle) = ((-2.0 * libm::log(u1)).sqrt(), std::f64::consts::TAU * u2);
        let z = numbers(&data["z"]);
        assert!((z[0] - radius * libm::cos(angle)).abs() < 1e-13);
        assert!((z[1] - radius * libm::sin(angle)).abs() < 1e-13);
    }
}

#[test]
fn a_variable_keeps_its_draws_when_another_changes() {
    let second = |first: &str| {
        cell(&format!("[data]\na = '{first}'\nb = 'rgamma(9, 0.7)'\n[methods]\nm = 1")).data(5)["b"]
            .take()
    };
    assert_eq!(second("rnorm(3)"), second("rpois(500, 40)"));
}

/// Each draw, with its mean and variance by R's parameters.
const DRAWS: [(&str, f64, f64); 19] = [
    ("runif(n, max = 3, min = 1)", 2.0, 1.0 / 3.0),
    ("rnorm(n, 1, 2)", 1.0, 4.0),
    ("log(rlnorm(n, sdlog = 0.5))", 0.0, 0.25),
    ("rexp(n, 4)", 0.25, 0.0625),
    ("rgamma(n, 3, 2)", 1.5, 0.75),
    ("rgamma(n, 3, scale = 2)", 6.0, 12.0),
    ("rchisq(n, 5)", 5.0, 10.0),
    ("rt(n, 12)", 0.0, 1.2),
    ("rbeta(n, 1, 3)", 0.25, 0.0375),
    ("rweibull(n, 2, 3)^2", 9.0, 81.0),
    ("rlogis(n, 1, 3 / pi)", 1.0, 3.0),
    ("as.numeric(rcauchy(n, 1, 2) > 3)", 0.25, 0.1875),
    ("rbinom(n, 10, 0.3)", 3.0, 2.1),
    ("rpois(n, 7)", 7.0, 7.0),
    ("rnbinom(n, 3, 0.25)", 9.0, 36.0),
    ("rnbinom(n, 3, mu = 6)", 6.0, 18.0),
    ("sample(c(0, 10), n, TRUE, c(3, 1))", 2.5, 18.75),
    ("sample(4, n, replace = TRUE)", 2.5, 1.25),
    ("c(mvrnorm(n, 1:2, toeplitz(c(2, 0.5))) %*% c(1, 2))", 5.0, 12.0),
];

#[test]
fn draws_take_their_parameters_as_r_does_and_a_longer_vector_extends_a_shorter() {
    for (draw, mean, variance) in DRAWS {
        let values = |n: usize| {
            let model =
                cell(&format!("[parameters]\nn = {n}\n[data]\nx = '{draw}'\n[methods]\nm = 1"));
            numbers(&model.data(3)["x"])
        };
        // The long one is drawn in blocks, and the short one whole.
        let (long, short) = (values(20_000), values(511));
        assert_eq!(long[..511], short, "{draw}");
        let squares: Vec<_> = long.iter().map(|x| (x - mean) * (x - mean)).collect();
        for (values, expected) in [(long, mean), (squares, variance)] {
            let n = values.len() as f64;
            let found = values.iter().sum::<f64>() / n;
            let se = values.iter().map(|x| (x - found) * (x - found)).sum::<f64>().sqrt() / n;
            assert!((found - expected).abs() < 4.5 * se, "{draw}: {found}, not {expected}");
        }
    }
}
