use std::f64::consts::PI;

use super::*;
use crate::lanes::Lanes;
use crate::testing::{Function, Uniforms, assert_all, close, evaluate, grid, in_r};

const TOLERANCE: f64 = 1e-12;
const INFINITY: f64 = f64::INFINITY;
const TAILS: [Tail; 4] =
    [Tail::LOWER, Tail::UPPER, Tail { lower: true, log: true }, Tail { lower: false, log: true }];
#[rustfmt::skip]
const DF: [f64; 18] = [
    0.1, 0.5, 1.0, 2.0, 3.0, 4.7, 9.0, 13.9, 14.0, 16.5, 23.4, 58.0, 96.0, 400.0, 5000.0, 1e5, 1e7,
    INFINITY,
];
const AWKWARD: [f64; 9] = [-INFINITY, -1.0, 0.0, 0.5, 1.0, 3.0, 40.0, INFINITY, f64::NAN];

#[derive(Debug, Clone, Copy, PartialEq)]
enum Family {
    Logis,
    Norm,
    T,
    Chisq,
    F,
}

/// A distribution function or, if `inverse`, a quantile function.
#[derive(Clone, Copy)]
struct Call {
    family: Family,
    inverse: bool,
    tail: Tail,
}

impl Function<3> for Call {
    fn call<V: Lanes>(self, [x, first, second]: [V; 3]) -> V {
        match (self.family, self.inverse) {
            (Family::Logis, false) => plogis(x, first, second, self.tail),
            (Family::Logis, true) => qlogis(x, first, second, self.tail),
            (Family::Norm, false) => pnorm(x, first, second, self.tail),
            (Family::Norm, true) => qnorm(x, first, second, self.tail),
            (Family::T, false) => pt(x, first, self.tail),
            (Family::T, true) => qt(x, first, self.tail),
            (Family::Chisq, false) => pchisq(x, first, self.tail),
            (Family::Chisq, true) => qchisq(x, first, self.tail),
            (Family::F, false) => pf(x, first, second, self.tail),
            (Family::F, true) => qf(x, first, second, self.tail),
        }
    }
}

impl Call {
    fn all(inverse: bool) -> impl Iterator<Item = Self> {
        let families = [Family::Logis, Family::Norm, Family::T, Family::Chisq, Family::F];
        families
            .into_iter()
            .flat_map(move |family| TAILS.map(|tail| Self { family, inverse, tail }))
    }

    fn in_r(self) -> String {
        let second = if matches!(self.family, Family::T | Family::Chisq) { "" } else { "c, " };
        let [lower, log] =
            [self.tail.lower, self.tail.log].map(|flag| if flag { "T" } else { "F" });
        let name = format!("{}{:?}", if self.inverse { "q" } else { "p" }, self.family);
        format!("{}(a, b, {second}lower.tail = {lower}, log.p = {log})", name.to_lowercase())
    }

    /// Probabilities from the centre to the last that a double holds, with many parameters.
    fn probabilities(self) -> Vec<[f64; 3]> {
        let mut random = Uniforms::new(5);
        let mut values = vec![0.5, 0.5 + 1e-9, 0.25, 0.75, 0.975, 1.0 - 1e-12, 1e-300];
        for _ in 0..if self.family == Family::F { 3 } else { 60 } {
            values.extend([random.magnitude(-300.0, 0.0), random.magnitude(-12.0, 0.0)]);
            values.extend([random.between(0.0, 1.0), 1.0 - random.magnitude(-8.0, 0.0)]);
        }
        if self.tail.log {
            values.iter_mut().for_each(|p| *p = libm::log(*p));
            values.extend([-1e-200, -1e-30, -2000.0, -1e5]);
        }
        match self.family {
            Family::Logis | Family::Norm => grid([&values, &[0.0], &[1.0, 0.125]]),
            Family::T => grid([&values, &DF, &[0.0]]),
            Family::Chisq => grid([&values, &DF[..DF.len() - 1], &[0.0]]),
            Family::F => grid([&values, &DF, &DF[..DF.len() - 1]]),
        }
    }

    /// Those at which R is itself accurate: its `pf` is not with large, finite degrees of freedom.
    fn probabilities_for_r(self) -> Vec<[f64; 3]> {
        let is_large = |df: &f64| self.family == Family::F && (401.0..INFINITY).contains(df);
        self.probabilities().into_iter().filter(|case| !case[1..].iter().any(is_large)).collect()
    }

    /// The quantiles of these probabilities, with their parameters.
    fn quantiles(self, cases: &[[f64; 3]]) -> Vec<[f64; 3]> {
        let quantiles = evaluate(Self { inverse: true, ..self }, cases);
        cases.iter().zip(quantiles).map(|(&[_, b, c], x)| [x, b, c]).collect()
    }

    /// Checks that each quantile is within the tolerance of where `distribution` reaches its
    /// probability.
    fn assert_inverts(self, cases: &[[f64; 3]], distribution: impl Fn(&[[f64; 3]]) -> Vec<f64>) {
        let quantiles = self.quantiles(cases);
        let [below, above] = [-1.0, 1.0].map(|side| {
            let nudge = |&[x, b, c]: &[f64; 3]| match x {
                x if x == -side * INFINITY => [-side * 1e300, b, c],
                x => [x + side * (TOLERANCE * x.abs()).max(1e-300), b, c],
            };
            distribution(&quantiles.iter().map(nudge).collect::<Vec<_>>())
        });
        let is_right = |i: usize| {
            let ([p, ..], low, high) = (cases[i], below[i].min(above[i]), below[i].max(above[i]));
            // Near the centre and near 1, a double cannot tell such close probabilities apart.
            let slack = 4.0 * f64::EPSILON * p.abs();
            low - slack <= p && p <= high + slack
        };
        let got: Vec<_> = quantiles.iter().map(|case| case[0]).collect();
        assert_all(&self.in_r(), cases, [&got, &below], is_right);
    }
}

#[test]
fn distribution_functions_match_closed_forms() {
    type Form = fn(f64) -> f64;
    let forms: [(Family, [f64; 2], Form); 9] = [
        (Family::Logis, [0.0, 1.0], |x| 0.5 * libm::exp(-0.5 * x) / libm::cosh(0.5 * x)),
        (Family::Norm, [0.0, 1.0], |x| 0.5 * libm::erfc(x / 2f64.sqrt())),
        (Family::T, [1.0, 0.0], |x| libm::atan2(1.0, x) / PI),
        (Family::T, [2.0, 0.0], |x| 1.0 / (2.0 + x * x + x * (2.0 + x * x).sqrt())),
        (Family::Chisq, [1.0, 0.0], |x| libm::erfc((0.5 * x).sqrt())),
        (Family::Chisq, [4.0, 0.0], |x| (1.0 + 0.5 * x) * libm::exp(-0.5 * x)),
        (Family::F, [1.0, 1.0], |x| 2.0 * libm::atan2(1.0, x.sqrt()) / PI),
        (Family::F, [2.0, 75.0], |x| libm::exp(-37.5 * libm::log1p(x / 37.5))),
        (Family::F, [INFINITY, 2.0], |x| -libm::expm1(-1.0 / x)),
    ];
    let mut random = Uniforms::new(6);
    let points: Vec<_> = (0..500).map(|_| random.magnitude(-6.0, 3.0)).collect();
    for (family, [first, second], upper_tail) in forms {
        let call = Call { family, inverse: false, tail: Tail::UPPER };
        let cases = grid([&points, &[first], &[second]]);
        let got = evaluate(call, &cases);
        let expected: Vec<_> = points.iter().copied().map(upper_tail).collect();
        assert_all(&call.in_r(), &cases, [&got, &expected], |i| {
            close(got[i], expected[i], TOLERANCE)
        });
    }
}

/// R's `pf` loses digits with many degrees of freedom, so `numerics/tables.py` gives these.
#[test]
fn far_tails_of_f_with_many_degrees_of_freedom_match_quadrature() {
    let exact = [
        ([102.5, 16.5, 5000.0], -690.6664449880818),
        ([64.0, 23.4, 100000.0], -689.3475800487837),
        ([88.4, 16.5, 10000000.0], -690.4784612740393),
        ([297.5, 4.7, 10000000.0], -690.4169791240643),
        ([8642.0, 23.4, 10000000.0], -99996.30660607167),
        ([1.26, 100000.0, 100000.0], -670.6909337227621),
        ([1.0026, 10000000.0, 10000000.0], -10.811753853450396),
        ([1.019, 10000000.0, 10000000.0], -447.1296982732431),
        ([1e+30, 5000.0, 16.5], -563.6120015753237),
        ([1.000002, 100000000000.0, 1000000000000.0], -1.093901424894366),
        ([1.000001, 3000000000000.0, 10000000000000.0], -1.9563549677549295),
    ];
    let (cases, ln): (Vec<_>, Vec<f64>) = exact.into_iter().unzip();
    for log in [false, true] {
        let call = Call { family: Family::F, inverse: false, tail: Tail { lower: false, log } };
        let got = evaluate(call, &cases);
        let expected: Vec<_> = ln.iter().map(|&ln| if log { ln } else { libm::exp(ln) }).collect();
        assert_all("pf", &cases, [&got, &expected], |i| close(got[i], expected[i], TOLERANCE));
    }
}

#[test]
fn the_expansion_of_t_agrees_with_the_fraction_of_f() {
    let points: Vec<_> = (1..300).map(|k| f64::from(k) / 8.0).collect();
    let cases = grid([&points, &DF, &[0.0]]);
    let squares: Vec<_> = cases.iter().map(|&[t, df, _]| [t * t, 1.0, df]).collect();
    let [got, expected] = [(Family::T, &cases), (Family::F, &squares)]
        .map(|(family, cases)| evaluate(Call { family, inverse: false, tail: Tail::UPPER }, cases));
    assert_all("pt", &cases, [&got, &expected], |i| close(2.0 * got[i], expected[i], TOLERANCE));
}

#[test]
fn quantile_functions_invert_distribution_functions() {
    for call in Call::all(true) {
        call.assert_inverts(&call.probabilities(), |cases| {
            evaluate(Call { inverse: false, ..call }, cases)
        });
    }
}

#[test]
fn absurd_parameters_end_with_a_number_in_range() {
    let sizes = [1e-300, 1e-9, 0.3, 1.0, 1e13, 1e30, 1e150, 1e300];
    let cases = grid([&sizes; 3]);
    for call in Call::all(false).filter(|call| call.tail == Tail::UPPER) {
        let got = evaluate(call, &cases);
        assert_all(&call.in_r(), &cases, [&got, &got], |i| (0.0..=1.0).contains(&got[i]));
        let cases = grid([&[1e-300, 0.3, 0.5, 0.99], &sizes[1..], &sizes[1..]]);
        let call = Call { inverse: true, ..call };
        let got = evaluate(call, &cases);
        assert_all(&call.in_r(), &cases, [&got, &got], |i| !got[i].is_nan());
    }
}

#[test]
#[ignore = "needs R"]
fn distribution_functions_agree_with_r() {
    for call in Call::all(false) {
        let mut cases = call.quantiles(&call.probabilities_for_r());
        // R's intermediate results overflow or underflow beyond this.
        cases.retain(|[x, ..]| (1e-290..1e290).contains(&x.abs()));
        cases.extend(grid([&AWKWARD; 3]));
        if call.family == Family::Chisq {
            // With infinite degrees of freedom R gives NaN for some x, and we give the limit.
            cases.retain(|&[_, df, _]| df != INFINITY);
            cases.extend(grid([&[1e13 - 5e6, 1e13, 1e13 + 2e6, 1e13 + 1e7], &[1e13], &[0.0]]));
        }
        let (got, expected) = (evaluate(call, &cases), in_r(&call.in_r(), &cases));
        assert_all(&call.in_r(), &cases, [&got, &expected], |i| {
            close(got[i], expected[i], TOLERANCE)
        });
    }
}

#[test]
#[ignore = "needs R"]
fn quantile_functions_agree_with_r() {
    for call in Call::all(true) {
        // R's own quantiles are less accurate than its distribution functions in places.
        call.assert_inverts(&call.probabilities_for_r(), |cases| {
            in_r(&Call { inverse: false, ..call }.in_r(), cases)
        });
        let probabilities = [-INFINITY, -2.0, 0.0, 0.3, 1.0, 2.0, f64::NAN];
        let cases = grid([&probabilities, &AWKWARD, &AWKWARD]);
        let (got, expected) = (evaluate(call, &cases), in_r(&call.in_r(), &cases));
        assert_all(&call.in_r(), &cases, [&got, &expected], |i| {
            close(got[i], expected[i], TOLERANCE)
        });
    }
}

#[derive(Clone, Copy)]
struct Density(bool);

impl Function<3> for Density {
    fn call<V: Lanes>(self, [x, mean, sd]: [V; 3]) -> V {
        dnorm(x, mean, sd, self.0)
    }
}

#[test]
#[ignore = "needs R"]
fn the_normal_density_agrees_with_r() {
    let points: Vec<_> = (-400..400).map(|k| f64::from(k) / 10.0).collect();
    let cases = [grid([&points, &[0.0, -0.7], &[1.0, 2.3]]), grid([&AWKWARD; 3])].concat();
    for (log, call) in [(false, "dnorm(a, b, c)"), (true, "dnorm(a, b, c, log = TRUE)")] {
        let (got, expected) = (evaluate(Density(log), &cases), in_r(call, &cases));
        assert_all(call, &cases, [&got, &expected], |i| close(got[i], expected[i], TOLERANCE));
    }
}
