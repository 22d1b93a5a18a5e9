use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use super::*;
use crate::rows::Outcome;
use crate::summary::Summary;

const PROBABILITIES: [f64; 8] = [0.0, 1e-4, 0.05, 0.3, 0.5, 0.95, 0.999, 1.0];
const PLENTY: usize = 1 << 20;

fn rows(columns: impl IntoIterator<Item = Vec<f64>>) -> Rows {
    let outcome =
        |(i, value)| Outcome { name: format!("x{i}").into(), value, ..Outcome::default() };
    let outcomes: Vec<_> = columns.into_iter().enumerate().map(outcome).collect();
    Rows { len: outcomes[0].value.len(), outcomes, ..Rows::default() }
}

fn draws(len: usize, seed: u64, shape: fn(f64) -> f64) -> Vec<f64> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    (0..len).map(|_| shape((rng.next_u64() >> 11) as f64 / (1u64 << 53) as f64)).collect()
}

/// The figures for `summarised` when `replayed` is what the disk gives, and the passes made.
fn run(words: usize, summarised: &Rows, replayed: &Rows, ps: &[f64]) -> (Vec<Vec<Figure>>, u32) {
    let mut passes = 0;
    let mut scan = |visit: &mut dyn FnMut(&Rows)| {
        passes += 1;
        let len = replayed.len as u64;
        for start in (0..len).step_by(97) {
            // Scripts give their outcomes in any order, and leave out those they lack.
            let mut block = replayed.slice(start..len.min(start + 97));
            let turn = start as usize % block.outcomes.len();
            block.outcomes.rotate_left(turn);
            block.outcomes.retain(|outcome| outcome.value.iter().any(|x| !x.is_nan()));
            visit(&block);
        }
        Ok::<_, ()>(())
    };
    let samples: Vec<_> = Summary::of(summarised).outcomes().iter().map(Sample::of).collect();
    let figures = quantiles_within(words, &samples, ps, Reach::OneError, &mut scan);
    (figures.unwrap(), passes)
}

/// Type 7, by sorting.
fn reference(values: &[f64], p: f64) -> f64 {
    let mut sorted: Vec<_> = values.iter().copied().filter(|x| !x.is_nan()).collect();
    sorted.sort_by(f64::total_cmp);
    let h = 1.0 + (sorted.len() - 1) as f64 * p;
    let (low, high) = (sorted[h.floor() as usize - 1], sorted[h.ceil() as usize - 1]);
    if low == high { low } else { (1.0 - h.fract()) * low + h.fract() * high }
}

fn assert_matches_sorting(rows: &Rows, figures: &[Vec<Figure>], probabilities: &[f64]) {
    assert_eq!(figures.len(), rows.outcomes.len());
    for (outcome, figures) in rows.outcomes.iter().zip(figures) {
        let count = outcome.value.iter().filter(|x| !x.is_nan()).count() as u64;
        let expected = probabilities.iter().filter(|_| count > 0).map(|&p| {
            let step = (p * (1.0 - p) / count as f64).sqrt();
            let at = |p| reference(&outcome.value, p);
            let inside = count > 1 && step > 0.0 && step <= p && p + step <= 1.0;
            let mcse = if inside { (at(p + step) - at(p - step)) / 2.0 } else { f64::NAN };
            Figure::new(&outcome.name, Measure::Quantile(p), at(p), mcse, count)
        });
        assert_eq!(*figures, expected.collect::<Vec<_>>());
    }
}

#[test]
fn any_memory_gives_what_sorting_gives() {
    let shapes: [fn(f64) -> f64; 9] = [
        |u| u - 0.5,
        |u| 1.0 / (u - 0.5),
        |u| (4.0 * u).floor(),
        |u| if u < 0.9 { 0.0 * (u - 0.5) } else { u },
        |u| if u < 0.7 { f64::NAN } else { 1e7 + 1e-8 * u },
        |u| if (u - 0.5).abs() > 0.4 { (u - 0.5) * f64::INFINITY } else { u },
        |u| f64::from_bits((u * 2f64 * (1u64 << 63) as f64) as u64),
        |_| 3.5,
        |_| f64::NAN,
    ];
    for len in [1, 2, 3, 20, 257, 3001] {
        let ascending: Vec<_> = (0..len).map(|i| i as f64).collect();
        let descending = ascending.iter().map(|x| -x * x).collect();
        let random = shapes.iter().zip(0..).map(|(&shape, seed)| draws(len, seed, shape));
        let rows = rows(random.chain([ascending, descending]));
        for words in [0, 300, 20_000, PLENTY] {
            let (figures, _) = run(words, &rows, &rows, &PROBABILITIES);
            assert_matches_sorting(&rows, &figures, &PROBABILITIES);
        }
    }
}

#[test]
fn agrees_with_r() {
    // quantile(c(10, 1, 4, 2, 50, 7), c(0.1, 0.5, 0.75))
    let rows = rows([vec![10.0, 1.0, 4.0, 2.0, 50.0, 7.0]]);
    let (figures, _) = run(PLENTY, &rows, &rows, &[0.1, 0.5, 0.75]);
    let values: Vec<_> = figures[0].iter().map(|figure| figure.value.unwrap()).collect();
    assert_eq!(values, [1.5, 5.5, 9.25]);
}

#[test]
fn the_standard_error_is_the_asymptotic_one() {
    // For the exponential it is sqrt(p / (1 - p) / N). The estimate rests on a gap of 190 values,
    // so its own relative error is 7%.
    let rows = rows([draws(100_000, 1, |u| -libm::log(1.0 - u))]);
    let mcse = run(PLENTY, &rows, &rows, &[0.9]).0[0][0].mcse.unwrap();
    assert!((mcse / (9.0f64 / 1e5).sqrt() - 1.0).abs() < 4.0 * 0.07, "{mcse}");
}

#[test]
fn passes_are_few() {
    let tails = [0.05, 0.95];
    let long = rows([draws(200_000, 2, |u| 1.0 / (u - 0.5))]);
    let sorted = rows([(0..200_000).map(f64::from).collect()]);
    let wide = rows((0..100).map(|seed| draws(5000, seed, |u| u - 0.5)));
    for (rows, words, most) in
        [(&long, PLENTY, 1), (&long, 8000, 2), (&sorted, 8000, 3), (&wide, 60_000, 3)]
    {
        let (figures, passes) = run(words, rows, rows, &tails);
        assert!(passes <= most, "{passes} passes in {words} words");
        assert_matches_sorting(rows, &figures, &tails);
    }
    assert_eq!(run(PLENTY, &long, &long, &[]), (vec![vec![]], 0));
}

#[test]
fn rows_that_disagree_with_their_summary_give_undefined_figures() {
    let summarised = rows([draws(1000, 3, |u| u)]);
    let others = [draws(999, 3, |u| u), draws(5000, 3, |u| u), draws(1000, 3, |u| 2.0 * u)];
    for replayed in others.map(|values| rows([values])) {
        for words in [0, PLENTY] {
            let (figures, passes) = run(words, &summarised, &replayed, &[0.5]);
            assert_eq!((figures[0][0].value, passes), (None, 1));
        }
    }
}

#[test]
fn an_error_of_the_disk_is_passed_on() {
    let summary = Summary::of(&rows([vec![1.0, 2.0]]));
    assert_eq!(quantiles(summary.outcomes(), &[0.5], &mut |_| Err("gone")), Err("gone"));
}
