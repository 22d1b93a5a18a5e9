//! Extremes against a plain loop and their known means.

use crate::trial::{Plain, Trial, assert_close, assert_mean, numbers};

fn extremes(top: &str, n: usize) -> Trial {
    Trial::new(top, &format!("kind = 'extremes'; n = {n}")).unwrap()
}

fn row_of(sample: &[f64]) -> [f64; 3] {
    let min = sample.iter().copied().fold(f64::INFINITY, f64::min);
    let max = sample.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    [min, max, max.abs() - min.abs()]
}

#[test]
fn rows_have_the_bits_of_a_search_through_every_normal() {
    for n in [1, 2, 3, 64, 65, 66, 131, 1000, 4000] {
        let trial = extremes("replicates = 100; seed = 7", n);
        let rows = trial.rows();
        for replicate in 0..rows.len {
            let sample = numbers(&trial.data(replicate as u64)["sample"]);
            assert_close(&sample, &Plain::xoshiro(7, replicate).normals(n));
            let row: Vec<_> = rows.outcomes.iter().map(|o| o.value[replicate]).collect();
            assert_eq!(row, row_of(&sample), "n = {n}, replicate {replicate}");
        }
    }
}

#[test]
fn replicates_share_out_one_congruential_sequence() {
    let rows = extremes("replicates = 20; seed = 1; generator = 'minstd'", 131).rows();
    let mut sequence = Plain::Minstd(1);
    for replicate in 0..rows.len {
        let row: Vec<_> = rows.outcomes.iter().map(|o| o.value[replicate]).collect();
        assert_close(&row, &row_of(&sequence.normals(131)));
    }
}

/// The expected maxima are Harter's for n = 20, and from quadrature for n = 4000.
#[test]
fn the_extremes_have_their_known_means_and_are_symmetric() {
    for (replicates, n, expected) in [(200_000, 20, 1.867475), (2520, 4000, 3.619916)] {
        let rows = extremes(&format!("replicates = {replicates}; seed = 1234"), n).rows();
        assert_mean(&rows.outcome("max").unwrap().value, expected);
        assert_mean(&rows.outcome("min").unwrap().value, -expected);
        let asymmetry = rows.outcome("asymmetry").unwrap();
        assert_mean(&asymmetry.value, asymmetry.fixed_truth.unwrap());
    }
}

#[test]
fn bad_keys_are_explained() {
    for (keys, expected) in [
        ("", "`n` is missing"),
        ("n = 0", "from 1 to"),
        ("n = 1e12", "from 1 to"),
        ("m = 5", "unknown key `m`"),
    ] {
        let problem = Trial::new("replicates = 1; seed = 1", &format!("kind = 'extremes'; {keys}"));
        assert!(problem.err().unwrap().to_string().contains(expected), "{keys}");
    }
}
