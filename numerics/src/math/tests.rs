use super::*;
use crate::testing::{Function, Uniforms, assert_all, close, evaluate, grid, in_r, same};
use crate::vectorised;

const INFINITY: f64 = f64::INFINITY;
#[rustfmt::skip]
const AWKWARD: [f64; 31] = [
    0.0, -0.0, 1.0, -1.0, 2.0, -2.0, 3.0, -3.0, 0.5, -0.5, 0.1, 2.5, -7.25, 1e-20, 1e-300, 5e-324,
    1e-310, 709.7, 709.8, -708.5, -745.0, -745.2, 1e15, 1e22, -1e22, 1e300, f64::MAX, f64::MIN,
    INFINITY, -INFINITY, f64::NAN,
];

#[derive(Debug, Clone, Copy)]
enum Unary {
    Exp,
    Expm1,
    Log,
    Log1p,
    Sin,
    Cos,
    Floor,
    Ceiling,
    Trunc,
    Sign,
}

impl Function<1> for Unary {
    fn call<V: Lanes>(self, [x]: [V; 1]) -> V {
        vectorised!(V, {
            match self {
                Self::Exp => exp(x),
                Self::Expm1 => expm1(x),
                Self::Log => log(x),
                Self::Log1p => log1p(x),
                Self::Sin => sin(x),
                Self::Cos => cos(x),
                Self::Floor => floor(x),
                Self::Ceiling => ceiling(x),
                Self::Trunc => trunc(x),
                Self::Sign => sign(x),
            }
        })
    }
}

#[derive(Clone, Copy)]
enum Binary {
    Pow,
    Round,
    Modulo,
    FloorDivide,
}

impl Function<2> for Binary {
    fn call<V: Lanes>(self, [x, y]: [V; 2]) -> V {
        vectorised!(V, {
            match self {
                Self::Pow => pow(x, y),
                Self::Round => round(x, y),
                Self::Modulo => modulo(x, y),
                Self::FloorDivide => floor_divide(x, y),
            }
        })
    }
}

fn arguments() -> Vec<[f64; 1]> {
    let (mut random, mut values) = (Uniforms::new(2), AWKWARD.to_vec());
    for k in 0..3000 {
        let (wide, near) = (random.magnitude(-323.0, 308.0), random.magnitude(-18.0, 10.0));
        values.extend([wide, -wide, near, -near, 1.0 + near, near - 1.0]);
        values.extend([random.between(-750.0, 750.0), random.between(-3.0, 3.0)]);
        values.push(f64::from(k * k) * std::f64::consts::FRAC_PI_2);
    }
    grid([&values])
}

fn powers() -> Vec<[f64; 2]> {
    let mut random = Uniforms::new(3);
    let case = |k| {
        let x = if k % 2 == 0 { random.magnitude(-320.0, 308.0) } else { random.between(0.5, 2.0) };
        [x, random.between(-750.0, 715.0) / libm::log(x)]
    };
    (0..20_000).map(case).collect()
}

/// Whether they are at most `places` doubles apart.
fn within(places: u64, a: f64, b: f64) -> bool {
    same(a, b) || !a.is_nan() && a.to_bits().abs_diff(b.to_bits()) <= places
}

#[test]
fn functions_of_any_number_are_within_a_last_place_of_libm() {
    type Scalar = fn(f64) -> f64;
    let functions: [(Unary, Scalar, u64); 9] = [
        (Unary::Exp, libm::exp, 1),
        (Unary::Expm1, libm::expm1, 1),
        (Unary::Log, libm::log, 1),
        (Unary::Log1p, libm::log1p, 1),
        (Unary::Sin, libm::sin, 1),
        (Unary::Cos, libm::cos, 1),
        (Unary::Floor, libm::floor, 0),
        (Unary::Ceiling, libm::ceil, 0),
        (Unary::Trunc, libm::trunc, 0),
    ];
    let cases = arguments();
    for (function, scalar, places) in functions {
        let got = evaluate(function, &cases);
        let expected: Vec<_> = cases.iter().map(|&[x]| scalar(x)).collect();
        let name = format!("{function:?}");
        assert_all(&name, &cases, [&got, &expected], |i| within(places, got[i], expected[i]));
    }
    let cases = powers();
    let got = evaluate(Binary::Pow, &cases);
    let expected: Vec<_> = cases.iter().map(|&[x, y]| libm::pow(x, y)).collect();
    assert_all("pow", &cases, [&got, &expected], |i| within(1, got[i], expected[i]));
}

#[test]
fn powers_that_a_double_can_hold_are_exact() {
    let (mut cases, mut expected) = (Vec::new(), Vec::new());
    for base in (-200i64..200).filter(|base| base.abs() > 1) {
        for exponent in 0..=(1i64 << 53).ilog(base.abs()) {
            let power = base.pow(exponent) as f64;
            cases.push([base as f64, exponent.into()]);
            expected.push(power);
            if exponent.is_power_of_two() && base > 0 {
                cases.push([power, 1.0 / f64::from(exponent)]);
                expected.push(base as f64);
            }
        }
    }
    cases.extend((-1074..1024).map(|k| [2.0, k.into()]));
    expected.extend((-1074..1024).map(|k| libm::scalbn(1.0, k)));
    // Users write 10^-5 for 1e-5.
    cases.extend((-22..=22).map(|k| [10.0, k.into()]));
    expected.extend((-22..=22).map(|k| format!("1e{k}").parse::<f64>().unwrap()));
    let got = evaluate(Binary::Pow, &cases);
    assert_all("pow", &cases, [&got, &expected], |i| got[i] == expected[i]);
}

#[test]
fn division_of_whole_numbers_rounds_down() {
    let values: Vec<f64> = (-40..=40).filter(|&k| k != 0).map(f64::from).collect();
    let cases = grid([&values, &values]);
    let quotients = evaluate(Binary::FloorDivide, &cases);
    for ((&[x, y], q), r) in cases.iter().zip(quotients).zip(evaluate(Binary::Modulo, &cases)) {
        assert!(q == (x / y).floor() && q * y + r == x, "{x} and {y} gave {q} and {r}");
    }
    // 10^22 leaves 4 when divided by 7, as 3^22 does.
    assert_eq!(evaluate(Binary::Modulo, &[[1e22, 7.0], [-1e22, 7.0]]), [4.0, 3.0]);
}

#[test]
#[ignore = "needs R"]
fn functions_of_one_number_mean_what_they_do_in_r() {
    use Unary::*;
    let cases = arguments();
    for function in [Exp, Expm1, Log, Log1p, Sin, Cos, Floor, Ceiling, Trunc, Sign] {
        let call = format!("{function:?}(a)").to_lowercase();
        let (got, expected) = (evaluate(function, &cases), in_r(&call, &cases));
        assert_all(&call, &cases, [&got, &expected], |i| within(1, got[i], expected[i]));
    }
}

#[test]
#[ignore = "needs R"]
fn powers_mean_what_they_do_in_r() {
    let mut cases = [grid([&AWKWARD, &AWKWARD]), powers()].concat();
    let (got, expected) = (evaluate(Binary::Pow, &cases), in_r("a^b", &cases));
    assert_all("^", &cases, [&got, &expected], |i| within(1, got[i], expected[i]));

    // Rules for lags and bandwidths round such roots down, where the last place decides.
    cases = (1..=100).map(|k| [f64::from(k * k * k), 1.0 / 3.0]).collect();
    let (got, expected) = (evaluate(Binary::Pow, &cases), in_r("floor(a^b)", &cases));
    assert_all("roots", &cases, [&got, &expected], |i| got[i].floor() == expected[i]);
}

#[test]
#[ignore = "needs R"]
fn rounding_means_what_it_does_in_r() {
    let mut random = Uniforms::new(4);
    let mut values = AWKWARD.to_vec();
    for k in 0..400 {
        values.extend([20.0, -200.0, 2000.0, 0.2, 2e-5].map(|scale| f64::from(k) / scale));
        values.push(random.magnitude(-10.0, 17.0));
    }
    let digits = [0.0, 1.0, 2.0, 3.0, 1.5, -0.4, 8.0, 14.0, 15.0, 16.0, -1.0, -2.0, -5.0, -20.0];
    let extremes = [305.0, 310.0, 400.0, -400.0, INFINITY, -INFINITY, f64::NAN];
    let cases = [grid([&values, &digits]), grid([&AWKWARD, &extremes])].concat();
    let (got, expected) = (evaluate(Binary::Round, &cases), in_r("round(a, b)", &cases));
    // R's powers of ten are not the nearest doubles when they are huge.
    let tolerance = |i: usize| if cases[i][1] > 300.0 { 1e-15 } else { 0.0 };
    assert_all("round", &cases, [&got, &expected], |i| close(got[i], expected[i], tolerance(i)));
}

#[test]
#[ignore = "needs R"]
fn remainders_mean_what_they_do_in_r() {
    let tenths: Vec<f64> = (-50..=50).map(|k| f64::from(k) / 10.0).collect();
    let mut cases = [grid([&AWKWARD, &AWKWARD]), grid([&tenths, &tenths])].concat();
    // R's own remainder loses its digits beyond this range of quotients.
    cases.retain(|&[x, y]| {
        !(x.is_finite() && y.is_finite() && x != 0.0 && y != 0.0)
            || (1e-15..1e3).contains(&(x / y).abs())
    });
    for (function, call) in [(Binary::Modulo, "a %% b"), (Binary::FloorDivide, "a %/% b")] {
        let (got, expected) = (evaluate(function, &cases), in_r(call, &cases));
        assert_all(call, &cases, [&got, &expected], |i| close(got[i], expected[i], 1e-15));
    }
}
