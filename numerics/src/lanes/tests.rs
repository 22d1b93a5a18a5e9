use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use super::*;

const AWKWARD: [f64; 16] = [
    0.0,
    -0.0,
    1.0,
    -1.0,
    0.1,
    -3.5,
    1e-160,
    -1e-300,
    5e-324,
    1e154,
    -1e300,
    f64::MAX,
    f64::MIN_POSITIVE,
    f64::INFINITY,
    f64::NEG_INFINITY,
    f64::NAN,
];

fn same(a: f64, b: f64) -> bool {
    a.to_bits() == b.to_bits() || (a.is_nan() && b.is_nan())
}

struct MatchScalars;

impl Job for MatchScalars {
    type Output = ();

    fn run<V: Lanes>(self) {
        for (chunk, y) in AWKWARD.chunks(V::WIDTH).flat_map(|chunk| AWKWARD.map(|y| (chunk, y))) {
            let (a, b) = (V::load(chunk), V::splat(y));
            let check = |name: &str, got: V, scalar: &dyn Fn(f64) -> f64| {
                for (&got, &x) in got.lanes().iter().zip(chunk) {
                    assert!(same(got, scalar(x)), "{name} of {x:e} and {y:e} gave {got:e}");
                }
            };
            check("add", a + b, &|x| x + y);
            check("sub", a - b, &|x| x - y);
            check("mul", a * b, &|x| x * y);
            check("div", a / b, &|x| x / y);
            check("sqrt", (-a).sqrt(), &|x| (-x).sqrt());
            check("abs", a.abs(), &f64::abs);
            check("floor", a.floor(), &f64::floor);
            check("round", a.round_ties_even(), &f64::round_ties_even);
            check("copysign", a.copysign(b), &|x| x.copysign(y));
            check("min", a.min(b), &|x| if x < y { x } else { y });
            check("max", a.max(b), &|x| if x > y { x } else { y });
            check("le", V::select(a.le(b) & !a.lt(b), a, -b), &|x| if x == y { x } else { -y });
            check("eq", V::select(a.eq(b) | a.lt(b), a, -b), &|x| if x <= y { x } else { -y });
            check("finite", a.or_missing(), &|x| if x.is_finite() { x } else { f64::NAN });
            check("rotate", V::from_bits(a.to_bits().rotate_left(23) + b.to_bits()), &|x| {
                f64::from_bits(x.to_bits().rotate_left(23).wrapping_add(y.to_bits()))
            });
            for z in AWKWARD {
                check("mul_add", a.mul_add(b, V::splat(z)), &|x| libm::fma(x, y, z));
            }
        }

        let table: Vec<f64> = (0..32).map(f64::from).collect();
        let pair = [V::load(&table), V::load(&table[V::WIDTH..])];
        let (even, odd) = pair[0].unzip(pair[1]);
        assert_eq!(even.lanes(), Vec::from_iter(table.iter().step_by(2).take(V::WIDTH).copied()));
        assert_eq!(odd.lanes(), (even + V::splat(1.0)).lanes());
        for &number in &table[..2 * V::WIDTH] {
            assert_eq!(even.eq(V::splat(number)).any(), number % 2.0 == 0.0);
            let below = V::load(&table).lt(V::splat(number));
            assert_eq!(below.bits(), (1 << V::WIDTH.min(number as usize)) - 1);
            assert_eq!(below.all(), number as usize >= V::WIDTH);
        }
    }
}

#[test]
fn every_level_matches_scalar_arithmetic() {
    Level::available().into_iter().for_each(|level| level.dispatch(MatchScalars));
}

#[test]
fn emulated_multiply_add_rounds_once() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    // Sparse significands put sums on and beside ties, where rounding twice goes wrong.
    let mut draw = |exponents: u64| {
        let thinnings = rng.next_u64() % 7;
        let bits = (0..thinnings).fold(rng.next_u64(), |bits, _| bits & rng.next_u64());
        let bits = if rng.next_u64() % 2 == 0 { bits } else { !bits };
        let exponent = 1023 - exponents / 2 + rng.next_u64() % exponents;
        f64::from_bits(bits & !(0x7ff << 52) | exponent << 52)
    };
    for exponents in [2, 120, 2046] {
        for _ in 0..100_000 {
            let (a, b) = (draw(exponents), draw(exponents));
            let c = [draw(exponents), -(a * b), a * b * draw(240), a * b * draw(2)];
            for (got, c) in fused::mul_add([a; 4], [b; 4], c).into_iter().zip(c) {
                assert!(same(got, libm::fma(a, b, c)), "{a:e} * {b:e} + {c:e} gave {got:e}");
            }
        }
    }
}

#[test]
fn a_level_is_chosen_by_name_or_refused() {
    let all = Level::available();
    let portable = &all[all.len() - 1..];
    assert_eq!(Level::choose("", &all), Ok(all[0]));
    assert_eq!(Level::choose("Portable", &all), Ok(portable[0]));
    let refusal = |name| Level::choose(name, portable).unwrap_err().to_string();
    assert!(refusal("avx2").contains("this CPU lacks"));
    assert!(refusal("sse").contains("not the name of a level"));
    assert!(refusal("sse").ends_with("one of: portable"));
}
