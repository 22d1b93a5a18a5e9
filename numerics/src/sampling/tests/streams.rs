//! Which draws a replicate gets, whatever its neighbours do.

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use super::*;
use crate::draws::{Draws, Origin};
use crate::testing::{assert_all, grid, in_r};
use Sampler as S;

/// Each sampler, and R's call for it.
const SAMPLERS: [(Sampler, &str); 15] = [
    (S::Uniform, "runif(1, a, b)"),
    (S::Normal, "rnorm(1, a, b)"),
    (S::LogNormal, "rlnorm(1, a, b)"),
    (S::Exponential, "rexp(1, a)"),
    (S::Gamma, "rgamma(1, a, scale = b)"),
    (S::ChiSquared, "rchisq(1, a)"),
    (S::Student, "rt(1, a)"),
    (S::Beta, "rbeta(1, a, b)"),
    (S::Weibull, "rweibull(1, a, b)"),
    (S::Logistic, "rlogis(1, a, b)"),
    (S::Cauchy, "rcauchy(1, a, b)"),
    (S::Binomial, "rbinom(1, a, b)"),
    (S::Poisson, "rpois(1, a)"),
    (S::NegativeBinomial, "rnbinom(1, a, b)"),
    (S::NegativeBinomialMean, "rnbinom(1, a, mu = b)"),
];

/// As many of two parameters as R's `call` takes.
fn taken<T>(call: &str, parameters: [T; 2]) -> Vec<T> {
    parameters.into_iter().take(if call.ends_with("b)") { 2 } else { 1 }).collect()
}

#[test]
fn call_k_draws_the_released_uniforms_after_k_long_jumps() {
    let calls = Calls::new(Kind::Numbers(S::Uniform), &|_| vec![vec![0.0], vec![1.0]], [20, 5]);
    let mut start = Xoshiro256PlusPlus::seed_from_u64(1);
    for number in 0..4 {
        let mut stream = start.clone();
        for drawn in (Calls { number, ..calls }).draw_everywhere() {
            let mut words = stream.clone();
            let expected = [(); 5].map(|()| ((words.next_u64() >> 12) as f64 + 0.5) * f64::EPSILON);
            assert_eq!(drawn.values, expected);
            stream.jump();
        }
        start.long_jump();
    }
}

#[test]
fn the_first_call_draws_the_released_normals() {
    let origin = Origin::Xoshiro(Xoshiro::seeded(1));
    let mut released = Draws::<Single>::resume(&origin, &origin.streams().checkpoint(0)).unwrap();
    let calls = Calls::new(Kind::Numbers(S::Normal), &|_| vec![vec![0.0], vec![1.0]], [20, 7]);
    for drawn in calls.draw_everywhere() {
        let mut expected = [Single(0.0); 7];
        released.next_batch();
        released.fill_normals(&mut expected);
        assert_eq!(drawn.values, expected.map(|z| z.0));
    }
}

#[test]
fn draws_depend_on_no_neighbour_and_a_longer_vector_extends_a_shorter() {
    let first =
        [1.0, 0.3, 40.0, 0.0, 7.0, -1.0, 1e6, 25.0, f64::NAN, 1.0, 1e300, f64::INFINITY, 12.0];
    let second = [0.5, 0.9, 1.0, 0.02, 50.0, 0.3, 0.0];
    for ((sampler, call), lengths) in SAMPLERS.into_iter().flat_map(|s| [(s, [1, 1]), (s, [3, 2])])
    {
        let parameters = |r: usize| {
            let pick =
                |values: &[f64], len| (r..r + len).map(|i| values[i % values.len()]).collect();
            taken(call, [pick(&first, lengths[0]), pick(&second, lengths[1])])
        };
        let calls = Calls::new(Kind::Numbers(sampler), &parameters, [91, 24]);
        let (long, short) = (calls.draw_everywhere(), Calls { len: 7, ..calls }.draw());
        for (r, (long, short)) in long.iter().zip(short).enumerate() {
            assert!(begins(&long.values, &short.values), "{sampler:?} in replicate {r}");
            assert_eq!(long.invalid, long.values.iter().any(|x| x.is_nan()));
            for (i, x) in long.values.iter().enumerate() {
                let own: Vec<f64> = parameters(r).iter().map(|p: &Vec<_>| p[i % p.len()]).collect();
                assert_eq!(x.is_nan(), !sampler.accepts(&own), "{sampler:?}{own:?} drew {x}");
            }
        }
    }
}

#[test]
fn a_repeated_parameter_draws_what_a_single_one_does() {
    for ((sampler, call), a) in SAMPLERS.into_iter().flat_map(|s| [(s, 0.0), (s, 1.0), (s, 90.0)]) {
        let b = if sampler == S::Normal { 1.0 } else { 0.4 };
        let [single, repeated] = [1, 30].map(|len| {
            let parameters = |_| taken(call, [vec![a; len], vec![b; len]]);
            Calls::new(Kind::Numbers(sampler), &parameters, [4, 30]).draw()
        });
        for (single, repeated) in single.iter().zip(repeated) {
            assert!(begins(&single.values, &repeated.values), "{sampler:?}({a}, {b})");
        }
    }
}

#[test]
#[ignore = "needs R"]
fn invalid_and_degenerate_parameters_mean_what_they_do_in_r() {
    let values = [-1.0, 0.0, 0.5, 1.0, 3.0, f64::INFINITY, f64::NAN];
    let cases = grid([&values, &values]);
    for (sampler, call) in SAMPLERS {
        // The one value that the draws have, or -7 if they vary.
        let parameters = |r: usize| taken(call, cases[r % cases.len()].map(|value| vec![value]));
        let drawn = Calls::new(Kind::Numbers(sampler), &parameters, [cases.len(), 200]).draw();
        let only =
            |x: &[f64]| if x.iter().all(|&y| same(x[0], y) || x[0] == y) { x[0] } else { -7.0 };
        let got: Vec<_> = drawn.iter().map(|drawn| only(&drawn.values)).collect();
        let program = format!(
            "mapply(function(a, b) {{ set.seed(1); x <- unique({}); if (length(x) == 1) x else -7 }}, a, b)",
            call.replace("(1,", "(200,")
        );
        let mut expected = in_r(&program, &cases);
        // For an infinite size and a prob below 1, R makes up a huge count. We refuse them.
        expected.iter_mut().filter(|x| (1e300..f64::MAX).contains(*x)).for_each(|x| *x = f64::NAN);
        assert_all(call, &cases, [&got, &expected], |i| {
            crate::testing::close(got[i], expected[i], 1e-15)
        });
    }
}
