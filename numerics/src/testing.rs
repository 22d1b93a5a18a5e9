//! What the tests of functions in lanes share.

use std::fmt::Write as _;
use std::io::Write as _;
use std::process::{Command, Stdio};

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use crate::lanes::{Job, Lanes, Level, Single};

/// A function of `N` numbers, for any type of lanes.
pub(crate) trait Function<const N: usize>: Copy {
    fn call<V: Lanes>(self, arguments: [V; N]) -> V;
}

struct Map<'a, F, const N: usize>(F, &'a [[f64; N]]);

impl<F: Function<N>, const N: usize> Job for Map<'_, F, N> {
    type Output = Vec<f64>;

    fn run<V: Lanes>(self) -> Vec<f64> {
        let mut results = Vec::new();
        for cases in self.1.chunks(V::WIDTH) {
            let mut arguments = [V::splat(f64::NAN); N];
            for (lane, case) in cases.iter().enumerate() {
                (0..N).for_each(|i| arguments[i].lanes_mut()[lane] = case[i]);
            }
            results.extend(&self.0.call(arguments).lanes()[..cases.len()]);
        }
        results
    }
}

/// The function's value in each case. Every level must give, among any neighbours, the bits that
/// the case has alone.
pub(crate) fn evaluate<const N: usize>(function: impl Function<N>, cases: &[[f64; N]]) -> Vec<f64> {
    let alone = Map(function, cases).run::<Single>();
    let order = Uniforms::new(1).permutation(cases.len());
    let shuffled: Vec<_> = order.iter().map(|&i| cases[i]).collect();
    for level in Level::available() {
        let in_order = level.dispatch(Map(function, cases)).into_iter().zip(0..);
        let mixed = level.dispatch(Map(function, &shuffled)).into_iter().zip(order.iter().copied());
        for (got, i) in in_order.chain(mixed) {
            assert!(same(got, alone[i]), "{:?}: {got:e} at {level}, not {:e}", cases[i], alone[i]);
        }
    }
    alone
}

/// Whether the bits are equal, or both are NaN.
pub(crate) fn same(a: f64, b: f64) -> bool {
    a.to_bits() == b.to_bits() || a.is_nan() && b.is_nan()
}

/// Whether they agree to a relative `tolerance`. Subnormal numbers have too few digits for that.
pub(crate) fn close(got: f64, expected: f64, tolerance: f64) -> bool {
    let allowed = tolerance * expected.abs().max(f64::MIN_POSITIVE);
    got == expected
        || same(got, expected)
        || allowed.is_finite() && (got - expected).abs() <= allowed
}

/// Fails with the first cases that `is_right` refuses, given the index of each.
pub(crate) fn assert_all<const N: usize>(
    name: &str,
    cases: &[[f64; N]],
    [got, expected]: [&[f64]; 2],
    is_right: impl Fn(usize) -> bool,
) {
    let wrong: Vec<_> = (0..cases.len()).filter(|&i| !is_right(i)).collect();
    let mut list = String::new();
    for &i in wrong.iter().step_by(wrong.len() / 20 + 1) {
        writeln!(list, "{:?} gave {:e}, not {:e}", cases[i], got[i], expected[i]).unwrap();
    }
    assert!(wrong.is_empty(), "{name} is wrong in {} of {}:\n{list}", wrong.len(), cases.len());
}

/// Every combination of the values.
pub(crate) fn grid<const N: usize>(axes: [&[f64]; N]) -> Vec<[f64; N]> {
    let case = |mut index: usize| {
        axes.map(|axis| {
            let value = axis[index % axis.len()];
            index /= axis.len();
            value
        })
    };
    (0..axes.iter().map(|axis| axis.len()).product()).map(case).collect()
}

/// What R gives for `expression`, in which `a`, `b` and `c` are the columns of `cases`.
pub(crate) fn in_r<const N: usize>(expression: &str, cases: &[[f64; N]]) -> Vec<f64> {
    let program = format!(
        "input <- file('stdin', 'rb'); m <- matrix(readBin(input, 'double', {}), nrow = {N}); \
         for (i in 1:{N}) assign(letters[i], m[i, ]); \
         out <- pipe('cat', 'wb'); writeBin(as.double(suppressWarnings({expression})), out); \
         invisible(close(out))",
        N * cases.len()
    );
    let mut command = Command::new("Rscript");
    command.args(["--default-packages=stats", "-e", &program]);
    let mut r = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().expect("Rscript");
    let input: Vec<u8> = cases.as_flattened().iter().flat_map(|x| x.to_ne_bytes()).collect();
    r.stdin.take().unwrap().write_all(&input).unwrap();
    let output = r.wait_with_output().unwrap().stdout;
    assert_eq!(output.len(), 8 * cases.len(), "R did not evaluate {expression}");
    output.as_chunks().0.iter().copied().map(f64::from_ne_bytes).collect()
}

/// Seeded arguments for tests.
pub(crate) struct Uniforms(Xoshiro256PlusPlus);

impl Uniforms {
    pub(crate) fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    pub(crate) fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * (self.0.next_u64() >> 11) as f64 / (1u64 << 53) as f64
    }

    /// A number whose decimal exponent is uniform.
    pub(crate) fn magnitude(&mut self, low: f64, high: f64) -> f64 {
        libm::pow(10.0, self.between(low, high))
    }

    fn permutation(&mut self, len: usize) -> Vec<usize> {
        let mut order: Vec<_> = (0..len).collect();
        order.sort_by_cached_key(|_| self.0.next_u64());
        order
    }
}
