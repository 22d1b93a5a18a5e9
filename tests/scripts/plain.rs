//! What works in plain R and Python works here, and what cannot is explained.

use crate::models::{CLIENT, notices, python, r, shell};
use crate::support::{Process, Sandbox, figure};

#[test]
#[ignore = "needs Python with NumPy"]
fn a_spawn_pool_runs_whatever_the_script_is_called() {
    let script = "import multiprocessing
def part(rng): return rng.random()
def simulate(rng):
    with multiprocessing.get_context('spawn').Pool(1) as pool:
        return {'there': pool.apply(part, [rng]), 'here': rng.random()}";
    let sandbox = python("", 1, "");
    sandbox.write("e.toml", sandbox.read("e.toml").replace("model.py", "study.v2.py"));
    sandbox.write("study.v2.py", script);
    let row = &sandbox.replay("--replicate 3")["row"];
    assert!(row["here"].is_f64() && row["here"] == row["there"], "{row}");
}

#[test]
#[ignore = "needs Python with networkx"]
fn networkx_follows_the_stream() {
    let script = "import networkx
def simulate(rng): return networkx.gnp_random_graph(40, 0.5).number_of_edges()";
    let sandbox = python(script, 50, "");
    assert_eq!(notices(&sandbox.invariant_results()), [""; 0]);
    let replayed = sandbox.replay("--replicate 30");
    let setup = replayed["stream"]["setup"].as_str().unwrap();
    let plain = format!("{setup}; import model; print(model.simulate(rng))");
    assert_eq!(
        sandbox.evaluate("python3", "-c", &plain),
        [sandbox.export("").numbers("value")[30]]
    );
}

#[test]
#[ignore = "needs R"]
fn a_projects_start_up_files_are_read_as_by_rscript() {
    let script = "simulate <- function() list(u = runif(1), sum = getOption('contrasts')[1] == \
                  'contr.sum', activated = nzchar(Sys.getenv('OWN')) && exists('activated'))";
    let sandbox = r(script, 5, "");
    let profile = "options(contrasts = c('contr.sum', 'contr.poly')); source('renv/activate.R')";
    sandbox.write(".Rprofile", profile);
    sandbox.write(".Renviron", "OWN=1\n");
    sandbox.write("renv/activate.R", "activated <- dir.exists('renv')");
    let rates = |results: &serde_json::Value| {
        ["sum", "activated"].map(|o| figure(results, o, "rate")["value"].clone())
    };
    let here = sandbox.json("run e.toml");
    assert_eq!((rates(&here), notices(&here).len()), ([1.0, 1.0].map(Into::into), 0));

    let (_coordinator, elsewhere) = (sandbox.coordinator(""), Sandbox::new());
    elsewhere.write("worker.access", sandbox.read("hub/worker.access"));
    let _worker = elsewhere.spawn("worker --access worker.access --allow-scripts --threads 1");
    let there = sandbox.json(&format!("submit e.toml {CLIENT} --wait"));
    assert_eq!(rates(&there), [1.0, 0.0]);
    assert!(notices(&there)[0].contains("start workers in the project's folder"));

    sandbox.write(".Rprofile", format!("{profile}; options(digits = 3)"));
    sandbox.run("run e.toml").failure(1, &[".Rprofile", "--recompute"]);
    std::fs::remove_file(sandbox.path(".Rprofile")).unwrap();
    sandbox.run("run e.toml").failure(1, &["is now .Rprofile absent"]);
}

fn assert_encodings_are_read(sandbox: &Sandbox, name: &str, script: &str) {
    let units = || "\u{feff}".encode_utf16().chain(script.encode_utf16());
    let encoded: [Vec<u8>; 4] = [
        units().flat_map(u16::to_le_bytes).collect(),
        units().flat_map(u16::to_be_bytes).collect(),
        script.chars().map(|c| u8::try_from(c).unwrap()).collect(),
        format!("\u{feff}{script}").into(),
    ];
    for bytes in encoded {
        sandbox.write(name, bytes);
        assert_eq!(sandbox.replay("--replicate 0")["row"]["größe"], 233.0);
    }
}

#[test]
#[ignore = "needs R, and Python with NumPy"]
fn scripts_may_be_in_utf_16_or_latin_1() {
    let script = "# é\r\nsimulate <- function() list('größe' = utf8ToInt('é'))\r\n";
    assert_encodings_are_read(&r("", 1, ""), "model.R", script);
    let script = "# é\r\ndef simulate(rng): return {'größe': ord('é')}\r\n";
    assert_encodings_are_read(&python("", 1, ""), "model.py", script);
}

/// Only the worker is blamed, so `check` still finds the experiment valid.
fn assert_declines(sandbox: &Sandbox, flag: &str) {
    let mut check = sandbox.command("check e.toml");
    let said = Process::start(check.env("R_LIBS", sandbox.path("library"))).wait().success();
    assert!(said.contains("absentpackage") && said.contains(flag), "{said}");
}

#[test]
#[ignore = "needs R"]
fn a_missing_r_package_is_the_workers_fault_however_it_is_asked_for() {
    for script in [
        "require(absentpackage); x <- its_function()",
        "require(absentpackage, quietly = TRUE); simulate <- function() its_function()",
        "simulate <- function() if (!requireNamespace('absentpackage')) stop('please install it')",
    ] {
        assert_declines(&r(script, 5, ""), "--rscript");
    }

    let sandbox = r("library(needy)", 5, "");
    sandbox.write("library/.keep", "");
    for (name, depends) in [("absentpackage", "R"), ("needy", "absentpackage")] {
        let fields = "Version: 1.0\nTitle: A\nDescription: A.\nLicense: MIT\nAuthor: a";
        let description = format!("Package: {name}\nDepends: {depends}\n{fields}\n");
        sandbox.write(&format!("{name}/DESCRIPTION"), description);
        sandbox.write(&format!("{name}/NAMESPACE"), "");
        let arguments = ["CMD", "INSTALL", "--no-test-load", "-l", "library", name];
        Process::start(sandbox.program("R").args(arguments)).wait().success();
    }
    std::fs::remove_dir_all(sandbox.path("library/absentpackage")).unwrap();
    assert_declines(&sandbox, "--rscript");

    let optional = "fast <- require(absentpackage)
        simulate <- function() if (runif(1) < 0.5) stop('singular') else runif(1)";
    assert_eq!(r(optional, 20, "").json("run e.toml")["failures"][0]["message"], "singular");
}

#[test]
#[ignore = "needs Python with NumPy"]
fn a_missing_python_package_is_the_workers_fault_however_it_is_reported() {
    for script in [
        "try: import absentpackage\nexcept ImportError: raise SystemExit('install it')",
        "def simulate(rng):\n try: import absentpackage\n except ImportError: raise ImportError('x')",
    ] {
        assert_declines(&python(script, 5, ""), "--python");
    }
}

#[test]
#[ignore = "needs R, and Python with NumPy"]
fn a_file_that_did_not_travel_is_named_with_the_remedy() {
    let phrases = ["files = [\"R/helpers.R\"]"];
    let failed = r("source('R/helpers.R')", 5, "").run("run e.toml").failure(2, &phrases);
    assert!(!failed.stderr.contains("tryCatch"), "{}", failed.stderr);
    let phrases = ["files = [\"x.csv\"]"];
    r("simulate <- function() read.csv('x.csv')", 5, "").run("run e.toml").failure(1, &phrases);
    python("import numpy; numpy.loadtxt('x.csv')", 5, "").run("run e.toml").failure(2, &phrases);
}

#[test]
#[ignore = "needs R, and Python with NumPy"]
fn files_saved_by_r_and_python_are_pointed_out() {
    let saving_r = "simulate <- function() {
        dir.create('fits', FALSE); saveRDS(u <- runif(1), tempfile('fit', 'fits')); u }";
    let saving_python = "import numpy
def simulate(rng): u = rng.random(); numpy.save(f'fit{u}', u); return u";
    for (sandbox, files) in
        [(r(saving_r, 9, ""), "in fits/"), (python(saving_python, 9, ""), "*.npy")]
    {
        sandbox.run("run e.toml --format csv").failure(0, &[files, "deleted"]);
    }
}

#[test]
fn the_notice_of_saved_files_does_not_depend_on_the_threads() {
    let sandbox = shell("[ $level = 2 ] && echo $r >>log.txt", 9, "[grid]\nn = [1, 2, 3]");
    assert!(notices(&sandbox.invariant_results())[0].contains("saves files (log.txt)"));
}

#[test]
fn check_and_run_refuse_a_model_that_always_fails_and_count_each_failure_once() {
    let sandbox = shell("fail 'no such name'; continue", 7, "");
    for command in ["check", "run"] {
        let refused = sandbox.run(&format!("{command} e.toml"));
        assert_eq!(refused.failure(1, &["all 7 early replicates", "no such name"]).stdout, "");
    }
    let one_cell = shell("[ $level = 2 ] && fail 'too few' && continue", 7, "[grid]\nn = [1, 2]");
    assert!(one_cell.ok("check e.toml").contains("too few"));
}

#[test]
#[ignore = "needs Python with NumPy"]
fn check_shows_a_name_error() {
    let sandbox = python("def simulate(rng): return np.mean([1])", 1000, "");
    sandbox.run("check e.toml").failure(1, &["NameError", "model.py"]);
}
