//! Formula models have all that other kinds have.

use serde_json::Value;

use crate::experiments::{parse, reused};
use crate::support::{Sandbox, figure};

/// A rejection sampler, an invalid parameter in some replicates, and a fit that often fails.
const STUDY: &str = r#"replicates = 503
seed = 11
[summary]
quantiles = [0.5]
reference = "linear"
[model]
kind = "formula"
file = "pilot.csv"
[data]
shape = "rnorm(1, 2)"
x = "sample(dose, n, replace = TRUE) + rgamma(n, shape)"
y = "rbinom(n, 1, plogis(slope * (x - 4)))"
[methods]
linear = "lm(y ~ x)"
logit = "glm(y ~ x, binomial)"
[truth]
x = "slope"
[[cells]]
n = 12
slope = 1
[[cells]]
n = 40
slope = 0
"#;

fn sandbox(experiment: &str) -> Sandbox {
    let sandbox = Sandbox::with(experiment);
    sandbox.write("pilot.csv", "dose,site\n1,north\n2,south\n4,north\n");
    sandbox
}

#[test]
fn threads_portions_levels_and_resuming_change_nothing() {
    let sandbox = sandbox(STUDY);
    let reference = sandbox.fresh("--threads 1");
    for word in ["quantile_0.5", "mse_ratio", "separat", "in `x`: rgamma()"] {
        assert!(reference.contains(word), "{word}");
    }
    assert_eq!(sandbox.fresh("--threads 3 --portion 7"), reference);
    let mut portable = sandbox.command("run e.toml --replicates 199 --portion 50");
    assert!(portable.env("REPLICARLO_SIMD", "portable").output().unwrap().status.success());
    let resumed = sandbox.run("run e.toml --format json --portion 1");
    assert!(reused(&resumed) >= 199);
    assert_eq!(resumed.success(), reference);
    sandbox.ok("verify e");
}

#[test]
fn shards_and_audited_workers_without_scripts_give_the_same_results() {
    let sandbox = sandbox(STUDY);
    let reference = sandbox.fresh("");
    for shard in 1..=2 {
        sandbox.ok(&format!("run e.toml --shard {shard}/2 --store shard{shard}"));
    }
    assert_eq!(sandbox.json("merge e.toml shard1 shard2")["digest"], parse(&reference)["digest"]);

    let _coordinator = sandbox.coordinator("--audit 1");
    let _workers = sandbox.workers(2);
    assert_eq!(sandbox.submit("--portion 50").success(), reference);
}

#[test]
fn replay_export_and_report_show_the_same_replicates() {
    let sandbox = sandbox(STUDY);
    sandbox.ok("run e.toml");
    let replay = parse(&sandbox.ok("replay e.toml --cell 1 --replicate 3"));
    let column = |name: &str| -> Vec<f64> {
        replay["data"][name].as_array().unwrap().iter().filter_map(Value::as_f64).collect()
    };
    let (x, y) = (column("x"), column("y"));
    let mean = x.iter().sum::<f64>() / 40.0;
    let with = |other: &[f64]| x.iter().zip(other).map(|(x, z)| (x - mean) * z).sum::<f64>();
    let slope = replay["row"]["linear_x"].as_f64().unwrap();
    assert!((slope - with(&y) / with(&x)).abs() < 1e-12);

    sandbox.ok("export e --layout long --output rows.csv");
    assert!(sandbox.read("rows.csv").contains(&format!(",3,linear,x,{slope},")));
    sandbox.ok("report e --output e.html");
    assert!(sandbox.read("e.html").contains("logit"));
}

#[test]
fn stop_watches_a_formulas_outcome() {
    let stop = "[stop]\noutcome = 'student'\nmeasure = 'rate'\nmcse = 0.005\n";
    let study = "replicates = 1e6\nseed = 1\n[model]\nkind = 'formula'\n\
                 [methods]\nstudent = 't.test(rnorm(10, 0.5))'\n";
    let results = Sandbox::with(&format!("{study}{stop}")).json("run e.toml");
    let [rate, mcse, count] = ["value", "mcse", "count"]
        .map(|key| figure(&results, "student", "rate")[key].as_f64().unwrap());
    // The exact power, from the noncentral t distribution.
    assert!((rate - 0.29318).abs() < 4.0 * mcse && mcse <= 0.005 && count < 12_000.0);
}

#[test]
fn a_mistake_in_any_cell_stops_the_run_before_it_starts() {
    let sandbox = sandbox(&STUDY.replace("(x - 4)", "(x - dose)"));
    let phrases = ["e.toml, line 12", "the lengths 3 and 40 do not fit", "cell 1", "^^^^^^^^"];
    sandbox.run("run e.toml").failure(2, &phrases);
    assert!(!sandbox.path(".replicarlo").exists());
}

#[test]
fn a_truth_need_only_fit_in_one_cell() {
    let study = "replicates = 9\nseed = 1\n[model]\nkind = 'formula'\n[grid]\np = [2, 3]\n\
                 [methods]\nm = 'rnorm(p)'\n[truth]\nm_3 = 0\n";
    Sandbox::with(study).ok("check e.toml");
    Sandbox::with(&study.replace("m_3", "m_4")).run("check e.toml").failure(2, &["line 10", "m_4"]);
}
