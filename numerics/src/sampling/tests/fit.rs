//! Goodness of fit on a million draws.

use std::f64::consts::PI;

use super::super::counts::{Binomial, Hat, Poisson};
use super::*;
use crate::probability::{pf, pnorm, pt};
use crate::testing::{grid, in_r};
use Sampler as S;

/// Each sampler across its range, and on both sides of each change of method.
fn cases() -> Vec<(Sampler, [f64; 2])> {
    let shapes = [0.01, 0.1, 0.5, 0.999, 1.0, 1.5, 7.0, 100.0, 1e4, 1e16];
    let means = [0.01, 0.7, 4.0, 9.99, 10.0, 14.5, 60.0, 1e3, 1e6, 1e14];
    #[rustfmt::skip]
    let binomials = [
        [1.0, 0.3], [1.0, 0.999], [2.0, 0.5], [19.0, 0.5], [20.0, 0.5], [12.0, 0.85], [45.0, 0.7],
        [1000.0, 0.0101], [1e6, 1e-7], [1e6, 9e-6], [1e6, 0.3], [1e6, 0.9999], [1e13, 0.5],
    ];
    let betas = [[0.01, 0.02], [0.5, 0.5], [1.0, 1.0], [0.3, 40.0], [5.0, 2.0], [1e4, 3e3]];
    let families = [
        (S::Uniform, vec![[-1.0, 3.0]]),
        (S::Normal, vec![[0.0, 1.0], [5.0, 0.1]]),
        (S::LogNormal, vec![[0.5, 2.0]]),
        (S::Exponential, grid([&[0.3], &[0.3]])),
        (S::Gamma, grid([&shapes, &[2.5]])),
        (S::ChiSquared, [0.5, 3.0, 200.0].map(|df| [df; 2]).into()),
        (S::Student, [0.1, 1.0, 2.5, 5.0, 300.0, f64::INFINITY].map(|df| [df; 2]).into()),
        (S::Beta, betas.into()),
        (S::Weibull, grid([&[0.05, 1.5, 40.0], &[3.0]])),
        (S::Logistic, vec![[1.0, 2.0]]),
        (S::Cauchy, vec![[1.0, 2.0]]),
        (S::Binomial, binomials.into()),
        (S::Poisson, means.map(|mean| [mean; 2]).into()),
        (S::NegativeBinomial, vec![[0.05, 0.01], [1.0, 0.5], [3.5, 0.2], [1e4, 0.9]]),
        (S::NegativeBinomialMean, vec![[2.0, 9.0], [0.5, 1e5]]),
    ];
    families.into_iter().flat_map(|(s, list)| list.into_iter().map(move |p| (s, p))).collect()
}

/// P(X <= x), from closed forms and from the identities that tie counts to gamma and beta.
fn distribution(sampler: Sampler, [a, b]: [f64; 2], x: f64) -> f64 {
    let gamma = |x: f64, shape: f64| pchisq(Single(2.0 * x), Single(2.0 * shape), Tail::LOWER).0;
    let beta = |x: f64, a: f64, b: f64| {
        pf(Single(x / (1.0 - x) * b / a), Single(2.0 * a), Single(2.0 * b), Tail::LOWER).0
    };
    let normal = |x| pnorm(Single(x), Single(a), Single(b), Tail::LOWER).0;
    match sampler {
        S::Uniform => (x - a) / (b - a),
        S::Normal => normal(x),
        S::LogNormal => normal(libm::log(x)),
        S::Exponential => -libm::expm1(-a * x),
        S::Gamma => gamma(x / b, a),
        S::ChiSquared => gamma(x / 2.0, a / 2.0),
        S::Student => pt(Single(x), Single(a), Tail::LOWER).0,
        S::Beta => beta(x, a, b),
        S::Weibull => -libm::expm1(-libm::pow(x / b, a)),
        S::Logistic => 1.0 / (1.0 + libm::exp((a - x) / b)),
        S::Cauchy => libm::atan2(b, a - x) / PI,
        S::Binomial if x == a => 1.0,
        S::Binomial => 1.0 - beta(b, x + 1.0, a - x),
        S::Poisson => 1.0 - gamma(a, x + 1.0),
        S::NegativeBinomial => beta(b, a, x + 1.0),
        S::NegativeBinomialMean => beta(a / (a + b), a, x + 1.0),
    }
}

/// A million draws, counted in cells that another sample of the same sampler marks out.
struct Histogram {
    /// The largest value of each cell but the last.
    edges: Vec<f64>,
    counts: Vec<usize>,
}

impl Histogram {
    fn new(sampler: Sampler, parameters: [f64; 2]) -> Self {
        let used = parameters.map(|value| vec![value]);
        let used = |_| used.to_vec();
        let calls = Calls::new(Kind::Numbers(sampler), &used, [1000, 1000]);
        let values = |calls: Calls| calls.draw().into_iter().flat_map(|drawn| drawn.values);
        let mut pilot: Vec<_> = values(Calls { number: 1, count: 100, ..calls }).collect();
        pilot.sort_unstable_by(f64::total_cmp);
        let outer = [5, 20, 100, 400].into_iter().flat_map(|rank| [rank, pilot.len() - rank]);
        let ranks = outer.chain((1000..pilot.len()).step_by(1000));
        let mut edges: Vec<_> = ranks.map(|rank| pilot[rank]).collect();
        // Rounding piles up continuous draws at these ends.
        edges.retain(|&x| match sampler {
            S::Gamma => x > 1e-300,
            S::Beta => x > 1e-300 && x < 1.0 - 1e-10,
            _ => true,
        });
        edges.sort_unstable_by(f64::total_cmp);
        edges.dedup();
        let mut counts = vec![0; edges.len() + 1];
        for x in values(calls) {
            assert!(x.is_finite(), "{sampler:?}{parameters:?} drew {x}");
            counts[edges.partition_point(|&edge| edge < x)] += 1;
        }
        Self { edges, counts }
    }

    /// The p-value, given the distribution function at the edges.
    fn fit(&self, cumulative: Vec<f64>) -> f64 {
        let cumulative = [vec![0.0], cumulative, vec![1.0]].concat();
        pearson(&self.counts, &Vec::from_iter(cumulative.windows(2).map(|pair| pair[1] - pair[0])))
    }

    fn fit_to(&self, sampler: Sampler, parameters: [f64; 2]) -> f64 {
        self.fit(self.edges.iter().map(|&x| distribution(sampler, parameters, x)).collect())
    }
}

#[test]
fn every_sampler_fits_its_distribution() {
    for (sampler, parameters) in cases() {
        let p = Histogram::new(sampler, parameters).fit_to(sampler, parameters);
        assert!(p > SIGNIFICANCE, "{sampler:?}{parameters:?} has p = {p:e}");
    }
}

#[test]
fn the_test_of_fit_sees_a_small_error() {
    let wrong = [(S::Gamma, [0.5, 1.0], [0.51, 1.0]), (S::Poisson, [60.0; 2], [60.15; 2])];
    for (sampler, drawn, assumed) in wrong {
        assert!(Histogram::new(sampler, drawn).fit_to(sampler, assumed) < SIGNIFICANCE);
    }
}

#[test]
#[ignore = "needs R"]
fn every_sampler_fits_the_distribution_that_r_gives_its_parameters() {
    for family in cases().chunk_by(|a, b| a.0 == b.0) {
        let sampler = family[0].0;
        let call = match sampler {
            S::Uniform => "punif(a, b, c)",
            S::Normal => "pnorm(a, b, c)",
            S::LogNormal => "plnorm(a, b, c)",
            S::Exponential => "pexp(a, b)",
            S::Gamma => "pgamma(a, b, scale = c)",
            S::ChiSquared => "pchisq(a, b)",
            S::Student => "pt(a, b)",
            S::Beta => "pbeta(a, b, c)",
            S::Weibull => "pweibull(a, b, c)",
            S::Logistic => "plogis(a, b, c)",
            S::Cauchy => "pcauchy(a, b, c)",
            S::Binomial => "pbinom(a, b, c)",
            S::Poisson => "ppois(a, b)",
            S::NegativeBinomial => "pnbinom(a, b, c)",
            S::NegativeBinomialMean => "pnbinom(a, b, mu = c)",
        };
        let histograms: Vec<_> =
            family.iter().map(|case| Histogram::new(sampler, case.1)).collect();
        let points = histograms.iter().zip(family);
        let points = points.flat_map(|(drawn, &(_, [a, b]))| grid([&drawn.edges, &[a], &[b]]));
        let mut cumulative = in_r(call, &points.collect::<Vec<_>>());
        for (histogram, (_, parameters)) in histograms.iter().zip(family) {
            let p = histogram.fit(cumulative.drain(..histogram.edges.len()).collect());
            assert!(p > SIGNIFICANCE, "{sampler:?}{parameters:?} has p = {p:e}");
        }
    }
}

/// Rejection is exact only if the hat is above the distribution and the squeeze below it. A test of
/// fit would miss a fault of one part in a thousand.
#[test]
fn hats_cover_the_counts_and_squeezes_lie_under_them() {
    let check = |name: String, hat: Hat<Single>, ln_mass: &dyn Fn(f64) -> f64| {
        for u in (1..4000).map(|k| Single(f64::from(k) / 4000.0)) {
            let (count, top, _) = hat.point(u, Single(1.0));
            let (_, squeeze, is_used) = hat.point(u, hat.squeeze);
            let mass = ln_mass(count.0);
            assert!(mass <= top.0, "{name} is {:e} above its hat at {count:?}", mass - top.0);
            let gap = mass - squeeze.0;
            assert!(!is_used || gap >= 0.0, "{name} is {gap:e} under its squeeze at {count:?}");
        }
    };
    let ln_factorial = |k: f64| if k < 0.0 { f64::INFINITY } else { libm::lgamma(k + 1.0) };
    for mean in (0..300).map(|k| 10.0 * libm::exp(f64::from(k * k) / 7000.0)) {
        let ln_mass = |k: f64| k * libm::log(mean) - mean - ln_factorial(k);
        check(format!("Poisson({mean})"), Poisson::new(Single(mean)).hat, &ln_mass);
        for p in [0.5, 0.31, 0.1, 0.001] {
            let size = (mean / p).ceil();
            let p = mean / size;
            let ln_weight =
                |k: f64| k * libm::log(p / (1.0 - p)) - ln_factorial(k) - ln_factorial(size - k);
            let ln_mode = ln_weight(((size + 1.0) * p).floor());
            let hat = Binomial::new(Single(size), Single(p)).hat;
            check(format!("binomial({size}, {p})"), hat, &|k| ln_weight(k) - ln_mode);
        }
    }
}
