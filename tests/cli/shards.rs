//! Shards, and merging their stores.

use std::os::unix::fs::PermissionsExt;

use crate::experiments::{ENDLESS, SMALL, parse, reused};
use crate::support::{Process, Sandbox};

fn run_shards(sandbox: &Sandbox, shards: &[&str]) {
    for shard in shards {
        sandbox.ok(&format!("run e.toml --shard {shard} --store s{}", shard.replace('/', "of")));
    }
}

#[test]
fn merged_shards_equal_one_run_despite_duplicates_and_overlaps() {
    let stop = "[stop]\noutcome = 'ols_A'\nmeasure = 'mean'\nmcse = 0.02";
    for extra in ["", "[summary]\nquantiles = [0.9]", stop] {
        let sandbox = Sandbox::with(&format!("{SMALL}{extra}"));
        run_shards(&sandbox, &["1/3", "2/3", "3/3", "2/5"]);
        let merged = sandbox.ok("merge e.toml s2of5 s3of3 s1of3 s2of3 s1of3 --format json");
        assert_eq!(merged, sandbox.fresh(""), "{extra}");
        assert_eq!(sandbox.last_run(".replicarlo")["state"], "complete");
        assert_eq!(
            sandbox.ok("run e.toml --format json --replicates 3001"),
            sandbox.fresh("--replicates 3001")
        );
    }
}

#[test]
fn missing_shards_are_named_and_run_can_finish_them() {
    let sandbox = Sandbox::with(SMALL);
    run_shards(&sandbox, &["1/4", "3/4"]);
    let merged = sandbox
        .run("merge e.toml s1of4 s2of4 s3of4 --format json")
        .failure(1, &["unfinished: 2/4, 4/4;"]);
    assert_eq!(parse(&merged.stdout)["complete"], false);
    let finished = sandbox.run("run e.toml --format json");
    assert_eq!(reused(&finished), 2 * (500 + 501));
    assert_eq!(finished.success(), sandbox.fresh(""));
}

#[test]
fn a_shard_of_another_experiment_is_refused() {
    let sandbox = Sandbox::with(SMALL);
    sandbox.ok("run e.toml --shard 1/2");
    sandbox.ok("run e.toml --shard 2/2 --seed 8");
    sandbox
        .run("merge e.toml .replicarlo-shard-1 .replicarlo-shard-2")
        .failure(2, &["shard-2 holds another experiment"]);
    assert!(!sandbox.path(".replicarlo").exists());
}

#[test]
fn more_shards_than_replicates_will_do() {
    let sandbox = Sandbox::with(&SMALL.replace("2003", "2"));
    run_shards(&sandbox, &["1/3", "2/3", "3/3"]);
    assert_eq!(sandbox.ok("merge e.toml s1of3 s2of3 s3of3 --format json"), sandbox.fresh(""));
}

#[test]
fn a_shard_resumes_after_a_time_limit() {
    let sandbox = Sandbox::with(ENDLESS);
    let mut done = 0;
    for _ in 0..2 {
        let shard = sandbox.spawn("run e.toml --shard 2/2 --store s --threads 1");
        sandbox.wait_for_progress("s");
        shard.signal(rustix::process::Signal::TERM);
        assert_eq!(reused(&shard.wait().failure(130, &[])), done);
        done = sandbox.done("s");
    }
}

/// How `submit-shards` calls `sbatch` for `arguments`, where Slurm has its default limits.
fn sbatch_calls(arguments: &str) -> String {
    let sandbox = Sandbox::with(SMALL);
    for (program, script) in [
        ("bin/sbatch", "echo \"$*\" >>calls; echo 7"),
        ("bin/scontrol", "echo 'MaxArraySize            = 1001'"),
    ] {
        sandbox.write(program, format!("#!/bin/sh\n{script}"));
        std::fs::set_permissions(sandbox.path(program), PermissionsExt::from_mode(0o755)).unwrap();
    }
    let path = format!("{}:{}", sandbox.path("bin").display(), std::env::var("PATH").unwrap());
    let recipe = concat!(env!("CARGO_MANIFEST_DIR"), "/deploy/slurm/submit-shards");
    let mut command = sandbox.program(recipe);
    Process::start(command.args(arguments.split(' ')).env("PATH", &path)).wait().success();
    sandbox.read("calls")
}

#[test]
fn the_slurm_recipe_splits_what_one_array_cannot_hold() {
    let calls = sbatch_calls("e.toml 1001");
    let [first, second, merge] = calls.lines().collect::<Vec<_>>()[..] else { panic!("{calls}") };
    // The last argument counts the shards of earlier arrays.
    assert!(first.contains("--array 1-1000 ") && first.ends_with(" 0"), "{calls}");
    assert!(second.contains("--array 1-1 ") && second.ends_with(" 1000"), "{calls}");
    assert!(merge.contains("--dependency afterany:7:7 "), "{calls}");
}

#[test]
fn the_slurm_recipe_queues_one_merge_however_the_array_is_given() {
    for array in ["--array 1-4%2", "--array=1-4%2", "-a 1-4%2", "-a1-4%2"] {
        let calls = sbatch_calls(&format!("e.toml 4 --time 5 {array} --account lab"));
        let (shards, merge) = calls.split_once('\n').unwrap();
        assert!(shards.contains("--array 1-4%2 "), "{calls}");
        let options =
            "--parsable --time 5 --account lab --cpus-per-task 1 --dependency afterany:7 ";
        assert!(merge.starts_with(options), "{calls}");
    }
}
