//! `--format`, `--outcome` and `--measure`.

use crate::STUDY;
use crate::support::Sandbox;

#[test]
fn the_table_is_narrow_and_rounds_the_figures_of_the_json() {
    let sandbox = Sandbox::with(STUDY);
    let table = sandbox.ok("run e.toml");
    assert!(table.lines().all(|line| line.chars().count() <= 100), "{table}");
    assert!(table.contains("`egls` is left out") && table.contains("with replications = 3"));

    let json = sandbox.json("results e.toml --outcome rao");
    assert!(table.ends_with(&format!("{}\n", json["digest"].as_str().unwrap())));
    let rates = json["results"].as_array().unwrap();
    assert_eq!(rates.len(), 2);
    for rate in rates {
        let [value, mcse] = ["value", "mcse"].map(|field| rate[field].as_f64().unwrap());
        let errors = rate["cell"]["errors"].as_str().unwrap();
        let row = table.lines().find(|line| line.starts_with(errors)).unwrap();
        assert!(row.ends_with(&format!(" {value:.3} ({mcse:.3})")), "{row}");
    }
}

#[test]
fn filters_apply_to_every_format() {
    let sandbox = Sandbox::with(STUDY);
    sandbox.ok("run e.toml");
    for format in ["table", "json", "csv", "markdown", "latex"] {
        let command = format!("results e.toml --outcome *_B --measure m?e,width --format {format}");
        let text = sandbox.ok(&command).replace(r"\_", "_").to_lowercase();
        for chosen in ["ols_b", "egls_b", "width"] {
            assert!(text.contains(chosen), "no {chosen} in {text}");
        }
        assert!(text.contains("mse") || text.contains("mean squared error"), "{text}");
        assert!(!text.contains("ols_a") && !text.contains("bias"), "{text}");
    }
    sandbox.run("results e.toml --outcome ols_C").failure(2, &["ols_C", "ols_A, ols_B"]);
    sandbox.run("results e.toml --outcome rao --measure bias").failure(2, &["are rate"]);
}
