//! What holds for any design, covariance and m.

use nalgebra::{DMatrix, DVector};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};
use replicarlo_common::rows::Rows;

use super::brute_force::{self, uniform};
use super::{EVERYTHING, experiment};
use crate::support::{model, row, rows};

/// Compares one random problem with the brute force. Its columns span up to 10^(2 `column_decades`)
/// in size, and its standard deviations up to 10^(2 `sd_decades`).
fn compare(rng: &mut Xoshiro256PlusPlus, n: usize, column_decades: f64, sd_decades: f64) {
    let mut below = |bound: usize| rng.next_u64() as usize % bound;
    let (q, replicate) = (1 + below(n), below(20) as u64);
    let m = [2 + below(n), n + 1, n + 2, n + 3 + below(2 * n)][below(4)];
    let shape = [None, None, Some(0.5), Some(1.0)][below(4)];
    let mut signed = || 2.0 * uniform(rng) - 1.0;
    let scales = DVector::from_fn(q, |_, _| libm::exp10(column_decades * signed()));
    let sd = DVector::from_fn(n, |_, _| libm::exp10(sd_decades * signed()));
    let x = DMatrix::from_fn(n, q, |_, j| scales[j] * signed());
    let beta = DVector::from_fn(q, |j, _| signed() / scales[j]);
    let misfit = DVector::from_fn(n, |i, _| sd[i] * signed());
    let loadings = DMatrix::from_fn(n, n + 3, |i, _| sd[i] * (signed() + 0.5));
    let sigma = &loadings * loadings.transpose();

    let terms: Vec<_> = (0..q).map(|j| format!("x{j}")).collect();
    let column = |j: usize| format!("x{j} = {:?}, ", x.column(j).as_slice());
    let columns: String = (0..q).map(column).collect();
    let covariance: Vec<_> = sigma.as_slice().chunks(n).collect();
    let errors = shape.map_or(String::new(), |s| format!("errors = 'lognormal'\nshape = {s}"));
    // The second cell supports every method and test, so none is an error in the first.
    let text = experiment(&format!(
        "design = {{ {columns} bend = {:?} }}\nterms = {terms:?}\nintercept = false\nbeta = {:?}\n\
         misfit = 'bend'\nmisfit_size = 0.5\ncovariance = {covariance:?}\n{errors}\n{}\n\
         [grid]\nreplications = [{m}, 1000]",
        misfit.as_slice(),
        beta.as_slice(),
        if n > q { EVERYTHING } else { EVERYTHING.split("tests").next().unwrap() },
    ));
    let model = model(&text);

    let y = brute_force::responses(7, replicate, &(&x * beta + 0.5 * misfit), &sigma, shape, m);
    let data = model.data(&model.streams().checkpoint(replicate)).unwrap();
    let drawn = DMatrix::from_fn(n, m, |i, j| data["responses"][j][i].as_f64().unwrap());
    assert!((drawn - &y).amax() <= 1e-11 * y.amax(), "{text}");

    let (got, expected) = (row(&*model, replicate), brute_force::row(&terms, &x, &sigma, &y));
    assert!(got.keys().eq(expected.keys()), "{text}");
    for (name, value) in &expected {
        let se = expected.get(&format!("{}.se", name.split('.').next().unwrap()));
        // The brute force inverts an S whose condition number reaches 1e9 when m = n + 1.
        let tolerance = 1e-7 * (value.abs() + se.unwrap_or(&1.0));
        assert!(
            (got[name] - value).abs() <= tolerance,
            "{name}: {}, not {value}\n{text}",
            got[name]
        );
    }
}

#[test]
fn random_problems_match_the_brute_force() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    (0..200).for_each(|case| compare(&mut rng, 1 + case % 14, 0.0, 0.5));
    compare(&mut rng, 27, 0.0, 0.5);
}

#[test]
fn badly_scaled_problems_match_the_brute_force() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
    (0..200).for_each(|case| compare(&mut rng, 2 + case % 9, 20.0, 3.0));
}

/// Large enough for products to be cut into blocks.
#[test]
fn a_large_design_matches_the_brute_force() {
    let (n, m) = (128, 140);
    let model =
        model(&experiment("factors = 7\nreplications = 140\nmethods = []\ntests = ['rao']"));
    let level = |i: usize, j: usize| if j == 0 || i >> (j - 1) & 1 == 1 { 1.0 } else { -1.0 };
    let (x, identity) = (DMatrix::from_fn(n, 8, level), DMatrix::identity(n, n));
    let y = brute_force::responses(7, 3, &x.column_sum(), &identity, None, m);
    let expected = brute_force::t2(&x, &y) * 20.0 / (120.0 * 139.0);
    assert!((row(&*model, 3)["rao_statistic"] / expected - 1.0).abs() < 1e-9);
}

#[test]
fn rows_do_not_depend_on_portions_or_on_how_they_are_filled() {
    for generator in ["xoshiro256++", "cyber205", "minstd"] {
        // Five points and seven replications leave a normal over.
        let keys = format!("design = {{ x = [1, 2, 3, 5, 8] }}\nreplications = 7\n{EVERYTHING}");
        let model = model(&format!("generator = '{generator}'\n{}", experiment(&keys)));
        let whole = rows(&*model, 0..101);
        for size in [1, 3, 7, 16, 50] {
            let mut simulator = model.simulator(&model.streams().checkpoint(0)).unwrap();
            for start in (0..101).step_by(size) {
                let range = start..101.min(start + size as u64);
                let mut filled = Rows::blank(model.outcomes(), start, range.clone().count());
                simulator.fill(&mut filled);
                let expected = whole.slice(range.clone()).fingerprint();
                assert_eq!(filled.fingerprint(), expected);
                assert_eq!(rows(&*model, range).fingerprint(), expected);
            }
        }
    }
}

#[test]
fn replicates_take_consecutive_stretches_of_a_congruential_sequence() {
    let keys = "design = { x = [1, 2, 3] }\nreplications = 3\nmethods = ['ols']";
    let model = model(&format!("generator = 'minstd'\n{}", experiment(keys)));
    let draw =
        |k: usize| (0..k).fold(7, |x, _| x * 16_807 % 2_147_483_647u64) as f64 / 2_147_483_647.0;
    // Nine normals take ten draws.
    let expected =
        (-2.0 * libm::log(draw(41))).sqrt() * libm::cos(std::f64::consts::TAU * draw(42));
    let data = model.data(&model.streams().checkpoint(4)).unwrap();
    assert!((data["normals"][0][0].as_f64().unwrap() - expected).abs() < 1e-14);
}

/// The variances of OLS are found in two ways, so they agree only to rounding.
#[test]
fn an_outcome_does_not_depend_on_what_else_is_computed() {
    for errors in ["normal", "lognormal"] {
        let base = format!("factors = 3\nreplications = 12\nrho = 0.3\nerrors = '{errors}'\n");
        let full = row(&*model(&experiment(&format!("{base}{EVERYTHING}"))), 5);
        let methods = ["ols", "gls", "egls", "egls_rao", "egls_jackknife"]
            .map(|m| format!("methods = '{m}'"));
        let tests =
            ["rao", "cv_ols", "cv_egls"].map(|test| format!("methods = []\ntests = '{test}'"));
        for (alone, intervals) in methods.iter().chain(&tests).flat_map(|a| [(a, true), (a, false)])
        {
            let part =
                row(&*model(&experiment(&format!("{base}{alone}\nintervals = {intervals}"))), 5);
            let slack = if errors == "normal" && alone.contains("ols") { 1e-13 } else { 0.0 };
            let agrees = |(name, value): (&String, &f64)| (full[name] - value).abs() <= slack;
            assert!(part.len() >= 2 && part.iter().all(agrees), "{alone}");
        }
    }
}

/// At this shape most errors round to their lower bound, so some points' responses never vary.
#[test]
fn a_singular_covariance_is_missing_only_where_it_matters() {
    let keys =
        format!("factors = 2\nreplications = 8\nerrors = 'lognormal'\nshape = 9\n{EVERYTHING}");
    let model = model(&experiment(&keys));
    let all = rows(&*model, 0..200);
    let mut singular = 0;
    for (i, replicate) in (0..200).enumerate() {
        let missing = |name: &str| {
            all.outcome(name).unwrap().columns().iter().filter_map(|c| c.get(i)).all(|x| x.is_nan())
        };
        if missing("egls_A") {
            singular += 1;
            assert!(
                ["egls_rao_A", "egls_jackknife_A", "rao", "rao_statistic", "cv_egls"]
                    .into_iter()
                    .all(missing)
            );
        }
        assert!(!missing("ols_A") && !missing("gls_A"));
        let among_others = all.slice(replicate..replicate + 1).fingerprint();
        assert_eq!(rows(&*model, replicate..replicate + 1).fingerprint(), among_others);
    }
    assert!((10..190).contains(&singular), "{singular} of 200");
}
