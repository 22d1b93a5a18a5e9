//! `kind = "command"`, and with it all that is the same for every language.

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};
use serde_json::json;

use crate::models::{counted, shell};
use crate::support::{Process, Sandbox, figure};

#[test]
fn each_replicate_gets_the_state_of_its_xoshiro_stream() {
    let sandbox = shell("", 50, "");
    sandbox.invariant_results();
    let state = &sandbox.replay("--replicate 37")["stream"]["state"];
    let words = [0, 1, 2, 3].map(|index| state[index].as_u64().unwrap());
    assert_eq!(sandbox.export("").numbers("x")[37], Some(words[0] as f64));

    let mut expected = Xoshiro256PlusPlus::seed_from_u64(42);
    (0..37).for_each(|_| expected.jump());
    let seed = words.map(u64::to_le_bytes).as_flattened().try_into().unwrap();
    assert_eq!(Xoshiro256PlusPlus::from_seed(seed).next_u64(), expected.next_u64());
}

#[test]
fn failures_and_warnings_are_counted_by_message() {
    let body = r#"
        [ $((r % 4)) = 1 ] && printf '@warning\tcareful\n@warning\tcareful\n'
        [ $((r % 10)) = 3 ] && { fail "no $PWD/data at $(mktemp), 0x7f$$abcdef"; continue; }"#;
    let results = shell(body, 40, "").invariant_results();
    assert_eq!(counted(&results, "failures"), [("no data at <temporary file>, 0x…", 4, 3)]);
    assert_eq!(counted(&results, "warnings"), [("careful", 10, 1)]);
    assert_eq!(figure(&results, "x", "mean")["count"], 36);
}

#[test]
fn a_crash_an_exit_and_a_hang_each_cost_one_replicate() {
    let body = "case $r in 41) kill -SEGV $$;; 42|70) exit 3;; 57) sleep 120;; esac; x=$r";
    let sandbox = shell(body, 100, "timeout = 1");
    let results = sandbox.invariant_results();
    let expected = [
        ("the interpreter crashed (SIGSEGV)", 1, 41),
        ("the interpreter exited with status 3", 2, 42),
        ("timed out after 1 s", 1, 57),
    ];
    assert_eq!(counted(&results, "failures"), expected);
    let survivors = (0..100).map(|r| (![41, 42, 57, 70].contains(&r)).then_some(f64::from(r)));
    assert_eq!(sandbox.export("").numbers("x"), survivors.collect::<Vec<_>>());
}

#[test]
fn a_crash_that_does_not_recur_leaves_no_trace() {
    let body = r#"if [ $((r % 20)) = 19 ] && mkdir "$MARKS/$r" 2>/dev/null; then
        printf '@warning\tdying\n@row\t%s\t1' $r; kill -KILL $$
    fi"#;
    let sandbox = shell(body, 100, "");
    let run = |store| {
        let mut command = sandbox.command(&format!("run e.toml --format json --store {store}"));
        Process::start(command.env("MARKS", sandbox.path(""))).wait().success()
    };
    let (crashing, calm) = (run("a"), run("b"));
    assert!(sandbox.path("99").exists());
    assert_eq!(crashing, calm);
}

#[test]
fn a_model_that_always_fails_stops_the_run_but_one_bad_cell_does_not() {
    let body = r#"[ "$level" = 0 ] && { fail "it broke" "in line 7"; continue; }"#;
    let always = shell(body, 1_000_000_000, "[parameters]\nlevel = 0");
    always.run("run e.toml").failure(1, &["early replicates failed", "it broke", "in line 7"]);
    let results = shell(body, 30, "[grid]\nlevel = [0, 1]").json("run e.toml");
    assert_eq!(counted(&results, "failures"), [("it broke", 30, 0)]);

    let crashing = shell("echo last words >&2; exit 9", 1_000_000_000, "");
    crashing.run("run e.toml").failure(1, &["exited with status 9", "last words"]);
}

#[test]
fn a_model_that_is_not_reproducible_is_reported_unless_it_opts_out() {
    let (carries_over, unseeded) = ("calls=$((calls + 1)); x=$calls", "x=$$");
    let only_later = "[ $r = 2 ] && x=$$";
    for body in [carries_over, unseeded, only_later] {
        let sandbox = shell(body, 10, "");
        sandbox
            .run("run e.toml")
            .failure(1, &["not reproducible", "`x` =", "reproducible = false"]);
    }
    assert_eq!(shell(unseeded, 10, "reproducible = false").json("run e.toml")["complete"], true);
}

#[test]
fn heavy_printing_changes_nothing_and_shows_only_in_a_replay() {
    let body = "echo chatter; printf 'no line end'; head -c 300000 /dev/zero | tr '\\0' z
        head -c 300000 /dev/zero | tr '\\0' y >&2";
    let sandbox = shell(body, 20, "");
    let noisy = sandbox.run("run e.toml --format json");
    assert!(!noisy.stderr.contains("chatter") && !noisy.stderr.contains("yyy"));
    assert_eq!(noisy.success(), shell("", 20, "").ok("run e.toml --format json"));
    let replayed = sandbox.run("replay e.toml --replicate 3");
    assert!(replayed.stderr.contains("chatter") && replayed.stderr.matches('y').count() >= 300_000);
    assert!(!replayed.success().contains("chatter"));
}

#[test]
fn intervals_come_from_se_unless_bounds_are_given() {
    let body = r#"
        printf '@columns\tz\tz.se\tt\tt.se\tt.df'
        printf '\town\town.se\town.lower\town.upper\tbare\tbare.se\n'
        printf '@row\t%s\t1\t2\t1\t2\t4\t1\t2\t-inf\t7\t5\tNA\n' $r; continue"#;
    let row = &shell(body, 1, "").replay("--replicate 0")["row"];
    // R's qnorm(0.975) and qt(0.975, 4).
    for (column, critical) in [("z.upper", 1.959963984540054), ("t.upper", 2.776445105197793)] {
        assert!((row[column].as_f64().unwrap() - (1.0 + 2.0 * critical)).abs() < 1e-13, "{row}");
    }
    assert_eq!([&row["own.lower"], &row["own.upper"]], [&json!("-inf"), &json!(7.0)]);
    assert_eq!([&row["bare"], &row["bare.lower"]], [&json!(5.0), &json!(null)]);
}

#[test]
fn outcomes_may_come_and_go_in_any_order() {
    let body = r#"case $((r % 3)) in
        0) printf '@columns\ta\tb\n@row\t%s\t%s\tNA\n' $r $r;;
        1) printf '@columns\tb\ta\n@row\t%s\ttrue\t%s\n' $r $r;;
        2) printf '@columns\tc%s\n@row\t%s\t1\n' $((r / 10)) $r;;
    esac; continue"#;
    let results = shell(body, 30, "").invariant_results();
    assert_eq!(figure(&results, "a", "mean")["value"], 14.0);
    for (outcome, measure, count) in [("a", "mean", 20), ("b", "rate", 10), ("c2", "mean", 4)] {
        assert_eq!(figure(&results, outcome, measure)["count"], count);
    }
}

#[test]
fn a_broken_protocol_or_a_missing_program_is_reported_at_once() {
    let cases = [
        ("x='1,5'", "`1,5` is not a number"),
        ("x='1\t2'", "2 values, where @columns named 1"),
        ("r=$((r + 1))", "replicate 1 came where 0 was due"),
        (r"printf '@fatal\texperiment\tn is too small\n'", "n is too small"),
    ];
    for (body, phrase) in cases {
        shell(body, 10, "").run("run e.toml").failure(2, &[phrase]);
    }
    let text = "replicates = 9\nseed = 1\n[model]\nkind = 'command'\ncommand = ";
    let run = |command| Sandbox::with(&format!("{text}{command}")).run("run e.toml");
    run("['no-such-program']").failure(1, &["cannot find the program `no-such-program`"]);
    run("['sh', '-c', 'echo oops; exit 4']").failure(1, &["exited with status 4", "oops"]);
}

#[test]
fn a_shipped_program_runs_and_libraries_get_one_thread() {
    let sandbox = shell("x=$OMP_NUM_THREADS$OPENBLAS_NUM_THREADS", 1, "");
    sandbox.write("model.sh", format!("#!/bin/sh\n{}", sandbox.read("model.sh")));
    sandbox.write("e.toml", sandbox.read("e.toml").replace("'sh', ", ""));
    let mut replay = sandbox.command("replay e.toml --replicate 0");
    replay.env_remove("OMP_NUM_THREADS").env("OPENBLAS_NUM_THREADS", "3");
    assert!(Process::start(&mut replay).wait().success().contains("\"x\": 13.0"));
}

#[test]
fn a_shipped_path_cannot_leave_its_folder() {
    let sandbox = shell("", 1, "files = ['../outside']");
    sandbox.write("outside", "");
    for name in ["e.toml", "model.sh"] {
        sandbox.write(&format!("study/{name}"), sandbox.read(name));
    }
    sandbox.run("run study/e.toml").failure(2, &["line 6", "outside the experiment's folder"]);
}
