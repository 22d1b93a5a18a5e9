//! The measures that need rows: their values against direct sums, and their errors against the
//! spread of independent batches.

use std::collections::BTreeMap;

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use super::*;
use crate::distribution::normal_critical;
use crate::label::{Label, Labels, Role};
use crate::rows::{Outcome, Record, Recorder};
use crate::summary::Summary;

const NAN: f64 = f64::NAN;

fn everything() -> Asked {
    let mut asked = Asked::default();
    asked.add(Measure::ON_REQUEST.into_iter().chain([Measure::RateAt(0.2)]));
    asked.compare_with("a");
    asked
}

/// The figures of `rows` when they are read in blocks of `block`, and the passes made.
fn measured(rows: &Rows, asked: &Asked, rows_kept: bool, block: usize) -> (Measured, u32) {
    let (summary, labels, mut passes) = (&Summary::of(rows), &Labels::new(), 0);
    let measuring =
        Measuring { summary, labels, critical: &|_, _| None, asked, rows_kept, only: None };
    let measured = measuring.measure::<()>(&mut |visit| {
        passes += 1;
        let (range, end) = (rows.range(), rows.range().end);
        range.step_by(block).for_each(|at| visit(&rows.slice(at..end.min(at + block as u64))));
        Ok(())
    });
    (measured.unwrap(), passes)
}

fn find(measured: &Measured, outcome: &str, measure: &str) -> Figure {
    let wanted = |f: &&Figure| *f.outcome == *outcome && f.measure.to_string() == measure;
    measured.figures.iter().find(wanted).unwrap_or_else(|| panic!("{outcome} {measure}")).clone()
}

fn outcome(method: &str, records: impl IntoIterator<Item = Record>) -> Outcome {
    let label = Label::new(Some(method), None);
    let mut outcome = Outcome { name: method.into(), label, ..Outcome::default() };
    let mut recorder = Recorder::new(0.05);
    for record in records {
        for (column, entry) in outcome.all_columns_mut().into_iter().zip(recorder.entries(&record))
        {
            column.extend(entry);
        }
    }
    outcome
}

fn rows_of(outcomes: Vec<Outcome>) -> Rows {
    let len = outcomes[0].all_columns().iter().map(|column| column.len()).max().unwrap();
    Rows { len, outcomes, ..Rows::default() }
}

/// Two estimates of the mean of a lognormal from the same ten draws, with t intervals: `a` is
/// their mean, and `b` that of the first seven. `b` is missing in one replicate in five.
fn lognormal_study(rng: &mut Xoshiro256PlusPlus, sigma: f64, len: usize) -> Rows {
    let truth = libm::exp(0.5 * sigma * sigma);
    let record = |sample: &[f64]| {
        let n = sample.len() as f64;
        let mean = sample.iter().sum::<f64>() / n;
        let se =
            (sample.iter().map(|x| (x - mean) * (x - mean)).sum::<f64>() / (n - 1.0) / n).sqrt();
        let p = libm::erfc((mean - truth).abs() / se / 2f64.sqrt());
        let [estimate, se, df, truth, p] = [mean, se, n - 1.0, truth, p].map(Some);
        Record { estimate, se, df, truth, p, ..Record::default() }
    };
    let mut uniform = || ((rng.next_u64() >> 11) as f64 + 0.5) / (1u64 << 53) as f64;
    let mut replicate = |_| {
        // Box and Muller's normals.
        let mut normal =
            || (-2.0 * libm::log(uniform())).sqrt() * libm::cos(std::f64::consts::TAU * uniform());
        let sample: [f64; 10] = std::array::from_fn(|_| libm::exp(sigma * normal()));
        (record(&sample), record(if uniform() < 0.2 { &[NAN, NAN] } else { &sample[..7] }))
    };
    let (a, b): (Vec<_>, Vec<_>) = (0..len).map(&mut replicate).unzip();
    rows_of(vec![outcome("a", a), outcome("b", b)])
}

#[test]
fn each_measure_is_what_its_formula_gives_by_hand() {
    let record = |(estimate, truth, p): (f64, f64, f64)| {
        let [estimate, lower, upper, truth, p] =
            [estimate, estimate - 1.5, estimate + 1.5, truth, p].map(Some);
        Record { estimate, lower, upper, truth, p, ..Record::default() }
    };
    let a = [(1.0, 2.0, 0.01), (3.0, 2.0, 0.2), (8.0, 4.0, 0.3), (4.0, 4.0, 0.04)];
    let b = [(2.0, 2.0, 0.5), (5.0, 2.0, 0.1), (2.0, 4.0, 0.9), (NAN, 4.0, NAN)];
    let rows = rows_of(vec![outcome("a", a.map(record)), outcome("b", b.map(record))]);
    let (measured, _) = measured(&rows, &everything(), true, 3);
    for (outcome, measure, value, count) in [
        ("a", "rmse", 4.5f64.sqrt(), 4),
        ("a", "relative_bias", 0.25, 4),
        ("a", "median_bias", 0.5, 4),
        ("a", "mae", 1.5, 4),
        ("a", "bias_eliminated_coverage", 0.5, 4),
        ("a", "rate_0.2", 0.75, 4),
        // The comparisons leave out the last replicate of `a` too.
        ("b", "precision_gain", 13.0 / 3.0 - 1.0, 3),
        ("b", "mse_ratio", 13.0 / 18.0, 3),
        ("b", "mean_difference", -1.0, 3),
        ("b", "coverage_difference", -1.0 / 3.0, 3),
        ("b", "power_difference", 1.0 / 3.0, 3),
        ("b", "rate_difference", -1.0 / 3.0, 3),
    ] {
        let figure = find(&measured, outcome, measure);
        assert!((figure.value.unwrap() - value).abs() < 1e-14, "{figure:?}");
        assert_eq!(figure.count, count, "{figure:?}");
    }
    assert!(measured.figures.iter().all(|f| &*f.outcome == "b" || !f.measure.is_comparison()));
}

#[test]
fn every_error_matches_the_spread_over_independent_batches() {
    // With 500 batches the spread is itself known to about 3%.
    const BATCHES: usize = 500;
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for sigma in [0.1, 1.0] {
        let mut batches: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for _ in 0..BATCHES {
            let rows = lognormal_study(&mut rng, sigma, 2000);
            for figure in measured(&rows, &everything(), true, 2000).0.figures {
                let name = format!("{} {}", figure.outcome, figure.measure);
                batches.entry(name).or_default().extend(figure.value.zip(figure.mcse));
            }
        }
        // Extremes have no error, and no interval of so tight a lognormal holds 0.
        batches.retain(|_, figures| figures.iter().any(|&(_, mcse)| mcse > 0.0));
        assert!(batches.len() >= 35, "{:?}", batches.keys());
        for (name, figures) in batches {
            let n = figures.len() as f64;
            let mean = figures.iter().map(|(value, _)| value).sum::<f64>() / n;
            let spread =
                figures.iter().map(|(x, _)| (x - mean) * (x - mean)).sum::<f64>() / (n - 1.0);
            let claimed = figures.iter().map(|(_, mcse)| mcse * mcse).sum::<f64>() / n;
            let ratio = (claimed / spread).sqrt();
            assert!((0.85..1.15).contains(&ratio), "{name} at sigma = {sigma}: {ratio}");
        }
    }
}

#[test]
fn the_bits_do_not_depend_on_the_blocks() {
    let rows = lognormal_study(&mut Xoshiro256PlusPlus::seed_from_u64(2), 1.0, 300);
    let figures = |block| measured(&rows, &everything(), true, block).0.figures;
    assert_eq!(figures(1), figures(300));
    assert_eq!(figures(37), figures(300));
}

#[test]
fn rows_that_were_not_kept_are_read_only_for_what_needs_them() {
    let rows = lognormal_study(&mut Xoshiro256PlusPlus::seed_from_u64(3), 1.0, 50);
    let passes = |measures: &[Measure]| {
        let mut asked = Asked::default();
        asked.add(measures.iter().copied());
        measured(&rows, &asked, false, 50).1
    };
    assert_eq!(passes(&[Measure::Rmse]), 0);
    assert_eq!(passes(&[Measure::Mae, Measure::RelativeBias, Measure::RateAt(0.1)]), 1);
}

#[test]
fn a_large_mean_costs_a_comparison_no_digits() {
    let values = |scale: f64| {
        let value = |i: u32| 1e9 + scale * normal_critical((f64::from(i) + 0.5) / 100.0).round();
        (0..100)
            .map(|i| Record { estimate: Some(value(i)), ..Record::default() })
            .collect::<Vec<_>>()
    };
    let rows = rows_of(vec![outcome("a", values(2.0)), outcome("b", values(1.0))]);
    let gain = find(&measured(&rows, &everything(), true, 100).0, "b", "precision_gain");
    assert!((gain.value.unwrap() - 3.0).abs() < 1e-12 && gain.mcse.unwrap() < 1e-6, "{gain:?}");
}

#[test]
fn a_truth_of_zero_has_no_relative_bias_and_infinities_are_counted() {
    let record = |x| Record { estimate: Some(x), truth: Some(0.0), ..Record::default() };
    let values = [1.0, f64::INFINITY, 2.0, f64::NEG_INFINITY, 3.0];
    let (measured, _) =
        measured(&rows_of(vec![outcome("b", values.map(record))]), &everything(), true, 2);
    assert_eq!(find(&measured, "b", "relative_bias").value, None);
    assert_eq!(find(&measured, "b", "median_bias").value, Some(2.0));
    assert_eq!(measured.notices[0], "there is no `a` to compare with");
    assert!(measured.notices[1].starts_with("no outcome is a record with `p`"));
    assert!(measured.notices[2].starts_with("`b` is infinite in 2 of 5 replicates"));
}

#[test]
fn a_level_is_counted_among_the_replicates_that_gave_any() {
    let level = |method: &str, level: &str, first_replicate, flag: [f64; 4]| {
        let role = Role::Level { factor: method.into() };
        let label = Label::new(Some(method), Some(level)).with_role(role);
        let name = label.name().into();
        Outcome { name, label, first_replicate, flag: flag.into(), ..Outcome::default() }
    };
    let rows = rows_of(vec![
        level("a", "x", 0, [1.0, 1.0, NAN, NAN]),
        level("b", "x", 0, [1.0, 1.0, 1.0, NAN]),
        level("a", "y", 3, [NAN, NAN, NAN, 1.0]),
        level("b", "y", 3, [NAN, NAN, NAN, 1.0]),
    ]);
    let (measured, _) = measured(&rows, &everything(), true, 1);
    let shown = |outcome, measure| {
        let figure = find(&measured, outcome, measure);
        (figure.value.unwrap(), figure.count)
    };
    assert_eq!([shown("a_y", "rate"), shown("b_y", "rate")], [(1.0 / 3.0, 3), (0.25, 4)]);
    assert_eq!(shown("b_y", "rate_difference"), (0.0, 3));
}
