//! `[methods]` and `[truth]`, in R and in Python.

use serde_json::Value;

use crate::models::{CLIENT, figure, python, r};
use crate::support::Sandbox;

const R: &str = r#"
simulate <- function(n) list2env(list(x = rnorm(n)))
average <- function(data, n) list(estimate = mean(data$x), se = 1 / sqrt(n))
resampled <- function(data, times) mean(sample(data$x, times, replace = TRUE))
vandal <- function(data) {
  data$x <- data$x + 100
  if (runif(1) < 1 / 3) stop("no luck")
  warning("lucky")
  c(low = min(data$x), high = max(data$x))
}
"#;

const PYTHON: &str = r#"
import warnings
import numpy as np
def simulate(rng, n): return {"x": rng.normal(size=n)}
def average(data, n): return {"estimate": data["x"].mean(), "se": n**-0.5}
def resampled(data, rng, times): return rng.choice(data["x"], times).mean() + np.random.normal()
def vandal(data, rng):
    data["x"] += 100
    np.random.normal()
    if rng.uniform() < 1 / 3: raise ValueError("no luck")
    warnings.warn("lucky")
    return {"low": data["x"].min(), "high": data["x"].max()}
"#;

const SECTIONS: &str = "[parameters]\nn = 5\nmu = 0\n[truth]\naverage = 'mu'\n[methods]\n";
const AVERAGE: &str = "average = 'average'\n";
const RESAMPLED: &str = "resampled = { function = 'resampled', times = 3 }\n";

type Language = fn(&str, u64, &str) -> Sandbox;

fn a_method_cannot_disturb_the_others(language: Language, script: &str) {
    let alone = language(script, 300, &format!("{SECTIONS}{AVERAGE}{RESAMPLED}"));
    let among =
        language(script, 300, &format!("{SECTIONS}vandal = 'vandal'\n{RESAMPLED}{AVERAGE}"));
    alone.ok("run e.toml");
    let results = among.invariant_results();
    let (expected, rows) = (alone.export(""), among.export(""));
    for column in ["average", "average.se", "resampled"] {
        assert_eq!(rows.texts(column), expected.texts(column), "{column}");
    }

    let failed = rows.numbers("vandal_low").iter().filter(|low| low.is_none()).count();
    // A third of 300, within four standard errors.
    assert!((67..=133).contains(&failed), "{failed}");
    for (kind, count, word) in
        [("failures", failed, "no luck"), ("warnings", 300 - failed, "lucky")]
    {
        let [entry] = &results[kind].as_array().unwrap()[..] else { panic!("{results}") };
        assert_eq!((&entry["method"], &entry["count"]), (&"vandal".into(), &count.into()));
        assert!(entry["message"].as_str().unwrap().ends_with(word), "{entry}");
    }
    let high = figure(&results, "vandal_high", "mean");
    assert_eq!((&high["method"], &high["term"]), (&"vandal".into(), &"high".into()));
    let covered = rows.numbers("average").into_iter().flatten();
    let covered = covered.filter(|mean| mean.abs() <= 1.959_963_984_540_054 / 5f64.sqrt()).count();
    assert_eq!(figure(&results, "average", "coverage")["value"], covered as f64 / 300.0);

    for shard in ["1/2", "2/2"] {
        among.ok(&format!("run e.toml --shard {shard} --store part{}", &shard[..1]));
    }
    among.ok("merge e.toml part1 part2 --store whole");
    assert_eq!(among.json("results e.toml --store whole"), results);
    let _coordinator = among.coordinator("");
    let _worker = among.worker("--allow-scripts --threads 2");
    assert_eq!(among.json(&format!("submit e.toml --wait {CLIENT}")), results);
}

#[test]
#[ignore = "needs R"]
fn an_r_method_cannot_disturb_the_others() {
    a_method_cannot_disturb_the_others(r, R);
}

#[test]
#[ignore = "needs Python with NumPy"]
fn a_python_method_cannot_disturb_the_others() {
    a_method_cannot_disturb_the_others(python, PYTHON);
}

#[test]
#[ignore = "needs R, and Python with NumPy"]
fn a_failed_method_leaves_the_settings_that_the_model_made() {
    let in_r = "simulate <- function() options(digits = 4)
        failing <- function(data) { options(digits = 5); stop('no') }
        kept <- function(data) getOption('digits') == 4";
    let in_python = "import numpy as np
def simulate(rng): np.seterr(over='ignore')
def failing(data): np.seterr(over='raise'); raise ValueError('no')
def kept(data): return np.geterr()['over'] == 'ignore'";
    let methods = "[methods]\nfailing = 'failing'\nkept = 'kept'";
    for sandbox in [r(in_r, 5, methods), python(in_python, 5, methods)] {
        assert_eq!(figure(&sandbox.json("run e.toml"), "kept", "rate")["value"], 1.0);
    }
}

#[test]
#[ignore = "needs R with data.table"]
fn a_method_that_changes_a_data_table_in_place_changes_its_own() {
    let script = "library(data.table)
        simulate <- function() data.table(x = rnorm(3))
        spoil <- function(d) { d[, z := 1]; set(d, 1L, 'x', 100); ncol(d) }
        first <- function(d) c(x = d$x[1], columns = ncol(d))";
    let sandbox = r(script, 20, "[methods]\nspoil = 'spoil'\nfirst = 'first'");
    assert_eq!(sandbox.json("run e.toml")["warnings"], Value::Array(vec![]));
    let rows = sandbox.export("");
    assert!(rows.numbers("first_x").iter().all(|x| x.unwrap() < 10.0));
    assert_eq!(rows.numbers("first_columns"), [Some(1.0); 20]);
    assert_eq!(rows.numbers("spoil"), [Some(2.0); 20]);
}

#[test]
#[ignore = "needs R, and Python with NumPy"]
fn methods_draw_apart_from_each_other_and_as_replay_says() {
    let methods = "[methods]\na = 'draw'\nb = 'draw'\nown = 'keep'";
    let in_r = "simulate <- function() runif(1)\ndraw <- function(u) runif(1)\nkeep <- identity";
    let in_python = "def simulate(rng): return rng.uniform()\n\
                     def draw(u, rng): return rng.uniform()\ndef keep(u): return u";
    let cases = [
        (r(in_r, 2_000, methods), "Rscript", "-e", "; cat(sprintf('%.17g', runif(1)))"),
        (python(in_python, 2_000, methods), "python3", "-c", "; print(rng.uniform())"),
    ];
    for (sandbox, program, flag, draw) in cases {
        sandbox.ok("run e.toml");
        let rows = sandbox.export("");
        let [a, b, own] = ["a", "b", "own"].map(|column| {
            rows.numbers(column).into_iter().map(|u| u.unwrap() - 0.5).collect::<Vec<_>>()
        });
        for (x, y) in [(&a, &b[..]), (&a, &own), (&a, &a[1..]), (&a, &own[1..])] {
            let correlation = 12.0 * x.iter().zip(y).map(|(x, y)| x * y).sum::<f64>() / 2_000.0;
            assert!(correlation.abs() < 4.0 / 2_000f64.sqrt(), "{correlation}");
        }
        let replay = sandbox.replay("--replicate 7");
        let setup = replay["stream"]["methods"]["b"].as_str().unwrap();
        assert_eq!(
            sandbox.evaluate(program, flag, &format!("{setup}{draw}")),
            [rows.numbers("b")[7]]
        );
    }
}

#[test]
#[ignore = "needs R, and Python with NumPy"]
fn mistakes_that_only_the_script_can_show_are_named() {
    let cases = [
        ("[methods]\nm = 'averag'", "no function `averag`, which [methods] names for `m`"),
        ("[methods]\nm = { function = 'average', k = 1 }", "the method `m` cannot be called"),
        ("typo = 1\n[methods]\nm = 'average'", "`simulate"),
        ("[methods]\nm = 'average'\n[truth]\nmm = 0", "line 11: `mm` under [truth] matches no"),
    ];
    for (language, script) in [(r as Language, R), (python, PYTHON)] {
        for (more, words) in cases {
            let finished =
                language(script, 10, &format!("[parameters]\nn = 5\n{more}")).run("run e.toml");
            assert_eq!(finished.code, Some(2), "{more}: {}", finished.stderr);
            assert!(finished.stderr.contains(words), "{more}: {}", finished.stderr);
        }
    }
}

#[test]
fn mistakes_in_the_sections_are_refused_before_any_interpreter_starts() {
    let cases = [
        ("[methods]", "line 6: [methods] lists 0 methods"),
        ("[methods]\nm = 3", "line 7: `m` cannot be 3"),
        ("[methods]\nm = { k = 1 }", "line 7: `m` cannot be"),
        ("[parameters]\nbeta = 1\n[truth]\nx = 'beat'", "did you mean \"beta\"?"),
        ("[parameters]\nbeta = [1, 2]\n[truth]\nx = 'beta'", "not one finite number"),
        ("batch = 0", "line 6: `batch` cannot be 0"),
        ("batch = 10\n[grid]\nsize = [1, 2]", "line 8: with `batch`"),
    ];
    for (more, words) in cases {
        let finished = r("", 10, more).run("run e.toml --rscript absent");
        assert_eq!(finished.code, Some(2), "{more}: {}", finished.stderr);
        assert!(finished.stderr.contains(words), "{more}: {}", finished.stderr);
    }
}

#[test]
fn a_command_declares_methods_tests_levels_and_failures() {
    let script = r#"printf '@ready\tsh\n@fields'
        printf '\t%s' '' a x estimate '' a x p '' a '' error '' b x estimate side '' '' estimate
        printf '\n'
        while read -r word r rest; do
            [ "$word" = replicate ] || continue
            case $((r % 4)) in
                0) printf '@row\t%s\tNA\tNA\t"stuck"\t3\t"left"\n' "$r" ;;
                1) printf '@row\t%s\t2\t1.5\tNA\t3\t"right"\n' "$r" ;;
                2) printf '@row\t%s\t2\t0.05\tNA\t3\t"right"\n' "$r" ;;
                3) printf '@row\t%s\t2\t0.06\tNA\t3\tNA\n' "$r" ;;
            esac
        done"#;
    let sandbox = Sandbox::with(
        "replicates = 40\nseed = 1\n[model]\nkind = 'command'\ncommand = ['sh', 'm.sh']\n\
         [truth]\nx = 1\nb_x = 0",
    );
    sandbox.write("m.sh", script);
    let results = sandbox.invariant_results();
    let expected = [
        ("a_x", "bias", 1.0, 20),
        ("a_x", "rate", 0.5, 20),
        ("b_x", "bias", 3.0, 40),
        ("side[left]", "rate", 1.0 / 3.0, 30),
        ("side[right]", "rate", 2.0 / 3.0, 30),
    ];
    for (outcome, measure, value, count) in expected {
        let figure = figure(&results, outcome, measure);
        assert_eq!(
            (figure["value"].as_f64(), &figure["count"]),
            (Some(value), &count.into()),
            "{figure}"
        );
    }
    let failures = results["failures"].as_array().unwrap();
    assert!(failures.iter().all(|failure| failure["method"] == "a" && failure["count"] == 10));
    let messages: Vec<_> = failures.iter().map(|f| f["message"].as_str().unwrap()).collect();
    assert!(matches!(messages[..], ["stuck", p] if p.contains("`a_x` has a `p` outside [0, 1]")));
}
