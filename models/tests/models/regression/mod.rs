//! `kind = "regression"`.

mod brute_force;
mod exact;
mod input;
mod known_rows;
mod properties;

const EVERYTHING: &str = r#"
methods = ["ols", "gls", "egls", "egls_rao", "egls_jackknife"]
tests = ["rao", "cv_ols", "cv_egls"]
"#;

/// An experiment with the seed 7 and these model keys, which begin on line 5.
fn experiment(keys: &str) -> String {
    format!("replicates = 2000\nseed = 7\n[model]\nkind = \"regression\"\n{keys}")
}
