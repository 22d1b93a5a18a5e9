//! Whole rows against those of `known_rows.py`, which shares no code with the model.

use super::{EVERYTHING, experiment};
use crate::support::{model, row};

fn check(section: &str, keys: &str) {
    let model = model(&experiment(keys));
    let (_, table) = include_str!("known_rows.txt").split_once(section).unwrap();
    let lines = table.trim_start().lines().take_while(|line| !line.starts_with('['));
    let lines: Vec<Vec<_>> = lines.map(|line| line.split(' ').collect()).collect();
    for (place, replicate) in [(1, 0), (2, 1001)] {
        let row = row(&*model, replicate);
        assert_eq!(row.len(), lines.len());
        for line in &lines {
            let (got, expected) = (row[line[0]], line[place].parse::<f64>().unwrap());
            assert!((got - expected).abs() <= 1e-9 * expected.abs(), "{line:?} is not {got}");
        }
    }
}

#[test]
fn normal_errors() {
    check("[normal]", "factors = 2\nreplications = 10\nrho = 0.5\nsd = [1, 2, 3, 4]");
}

#[test]
fn lognormal_errors_with_every_method_and_test() {
    let keys = r#"
        factors = 3
        replications = 12
        correlation = "ar1"
        rho = 0.7
        sd = [1, 1, 1, 1, 2, 2, 4, 8]
        beta = [5, 1, 0, -2]
        misfit = "A:B"
        misfit_size = 0.5
        errors = "lognormal"
    "#;
    check("[lognormal]", &format!("{keys}{EVERYTHING}"));
}
