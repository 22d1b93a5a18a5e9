//! `kind = "python"`: its streams, and what goes wrong.

use crate::models::{CLIENT, counted, expected, python};
use crate::support::{Sandbox, figure};

/// The first uniform of each of the first `count` replicates.
fn uniforms(sandbox: &Sandbox, count: u64) -> Vec<Option<f64>> {
    let code = format!(
        "from numpy.random import *\nfor r in range({count}): \
         print(Generator(PCG64(42).jumped(r)).random())"
    );
    sandbox.evaluate("python3", "-c", &code)
}

#[test]
#[ignore = "needs Python with NumPy"]
fn rows_equal_a_plain_loop_after_a_resume_and_on_workers() {
    // A 32-bit draw leaves half a word in the generator, which must not reach the next replicate.
    let script = "def simulate(rng, n):
    return {'x': rng.random(dtype='float32') + rng.normal(size=n).sum()}";
    let sandbox = python(script, 300, "[grid]\nn = [3, 4]");
    sandbox.set("common_random_numbers = false");
    let plain = "from numpy.random import *; from model import simulate
for cell, n in enumerate([3, 4]):
    for r in range(300):
        print(float(simulate(Generator(PCG64(42).jumped(cell * 2**40 + r)), n)['x']))";
    let plain = sandbox.evaluate("python3", "-c", plain);
    sandbox.ok("run e.toml --replicates 77 --portion 7");
    let results = sandbox.ok("run e.toml --format json");
    assert_eq!(sandbox.export("").numbers("x"), plain);
    assert_eq!(sandbox.replay("--cell 1 --replicate 17")["row"]["x"].as_f64(), plain[317]);

    let _coordinator = sandbox.coordinator("--audit 1");
    let _workers =
        [1, 1].map(|threads| sandbox.worker(&format!("--allow-scripts --threads {threads}")));
    assert_eq!(
        sandbox.ok(&format!("submit e.toml {CLIENT} --wait --portion 11 --format json")),
        results
    );
    assert!(sandbox.ok(&format!("status e {CLIENT} --format json")).contains("numpy "));
}

#[test]
#[ignore = "needs Python with NumPy"]
fn the_global_generators_follow_the_stream_and_the_replayed_line_sets_all_three() {
    let script = "import random, numpy
def simulate(rng, cell):
    return {'a': rng.random(), 'b': random.gauss(0, 1), 'c': numpy.random.randn(),
            'd': rng.spawn(1)[0].random()}";
    let sandbox = python(script, 200, "[grid]\ncell = [0, 1]");
    sandbox.set("common_random_numbers = false");
    sandbox.invariant_results();
    let rows = sandbox.export("");
    for column in ["b", "c", "d"] {
        assert_eq!(std::collections::HashSet::<_>::from_iter(rows.texts(column)).len(), 400);
    }
    let replayed = sandbox.replay("--cell 1 --replicate 150");
    let setup = replayed["stream"]["setup"].as_str().unwrap();
    let code = format!("{setup}; import model; print(*model.simulate(rng, 1).values())");
    let stored = ["a", "b", "c"].map(|column| rows.numbers(column)[350]);
    assert_eq!(sandbox.evaluate("python3", "-c", &code)[..3], stored);
}

#[test]
#[ignore = "needs Python with NumPy"]
fn exceptions_exits_and_warnings_are_counted_every_time() {
    let script = "import sys, warnings, numpy
warnings.filterwarnings('ignore', 'hidden')
warnings.filterwarnings('once', 'high')
def simulate(rng):
    u = rng.random()
    warnings.warn('hidden')
    if u < 0.1: raise ValueError(f'bad\\t{object()} in {__file__}')
    if u < 0.2: sys.exit(3)
    if u > 0.7: numpy.log(0.0); numpy.log(0.0)
    if u > 0.9: warnings.warn('high')
    return u";
    let sandbox = python(script, 200, "");
    let (results, draws) = (sandbox.invariant_results(), uniforms(&sandbox, 200));
    let raised =
        expected("ValueError: bad\t<object object at 0x…> in model.py", &draws, |u| u < 0.1);
    let exited = expected("SystemExit: 3", &draws, |u| (0.1..0.2).contains(&u));
    let divided =
        expected("RuntimeWarning: divide by zero encountered in log", &draws, |u| u > 0.7);
    let high = expected("UserWarning: high", &draws, |u| u > 0.9);
    for (kind, mut expected) in [("failures", [raised, exited]), ("warnings", [divided, high])] {
        expected.sort_by_key(|&(.., first)| first);
        assert_eq!(counted(&results, kind), expected);
    }
    let replay = sandbox.run(&format!("replay e.toml --replicate {}", raised.2));
    replay.failure(1, &["Traceback", "File \"model.py\", line 7", "raise ValueError", ".jumped("]);
}

#[test]
#[ignore = "needs Python with NumPy"]
fn a_segfault_a_hard_exit_and_a_hang_are_isolated() {
    let script = "import ctypes, os
def simulate(rng, fatal):
    u = rng.random()
    if u == fatal[0]: ctypes.string_at(0)
    if u == fatal[1]: os._exit(0)
    while u == fatal[2]: print('still here')
    return u";
    let draws = uniforms(&Sandbox::new(), 200);
    let fatal = [100, 101, 150].map(|replicate| draws[replicate].unwrap());
    let sandbox = python(script, 200, &format!("timeout = 2\n[parameters]\nfatal = {fatal:?}"));
    let results = sandbox.json("run e.toml");
    let expected = [
        ("the interpreter crashed (SIGSEGV)", 1, 100),
        ("the interpreter exited with status 0", 1, 101),
        ("timed out after 2 s", 1, 150),
    ];
    assert_eq!(counted(&results, "failures"), expected);
    assert_eq!(figure(&results, "value", "mean")["count"], 197);
}

#[test]
#[ignore = "needs Python with NumPy"]
fn printing_from_python_and_c_and_reading_stdin_disturb_nothing() {
    let script = "import ctypes, os, sys
def simulate(rng):
    print('@row\\t0\\t1' * 5000); os.write(2, b'x' * 50000)
    ctypes.CDLL(None).printf(b'@error\\t0\\n' * 5000)
    assert sys.stdin.read() == ''
    return rng.random()";
    let sandbox = python(script, 100, "");
    assert!(!sandbox.run("run e.toml").success().contains("@row"));
    assert_eq!(sandbox.export("").numbers("value"), uniforms(&sandbox, 100));
}

#[test]
#[ignore = "needs Python with NumPy"]
fn a_model_that_cannot_work_is_reported_at_once() {
    let carried = "seen = []\ndef simulate(rng): seen.append(1); return len(seen)";
    let at_load = "import numpy\nX = numpy.random.rand()\ndef simulate(rng): return X";
    let unseeded =
        "import numpy\ndef simulate(rng): return numpy.random.default_rng().random() < 0.5";
    let cases: [(&str, i32, &[&str]); 9] = [
        ("def simulate(rng:\n", 2, &["SyntaxError", "model.py", "line 1"]),
        ("def other(rng): pass", 2, &["no function `simulate`"]),
        ("def simulate(rng, n): pass", 2, &["missing a required argument: 'n'"]),
        ("import absent_package", 1, &["No module named 'absent_package'", "--python"]),
        ("def simulate(rng): import absent_package", 1, &["No module named", "--python"]),
        ("def simulate(rng): return 1 / 0", 1, &["early replicates", "Traceback", "return 1 / 0"]),
        (carried, 1, &["not reproducible", "`value` = 1.0 and then 2.0"]),
        (at_load, 1, &["not reproducible"]),
        (unseeded, 1, &["not reproducible"]),
    ];
    for (script, code, phrases) in cases {
        python(script, 100_000, "").run("run e.toml").failure(code, phrases);
    }
    python("", 1, "").run("run e.toml --python ./absent").failure(1, &["cannot find", "./absent"]);
}

#[test]
#[ignore = "needs Python with NumPy"]
fn files_modules_and_parameters_arrive_as_written() {
    let script = "import helper, math
def second(rng, n, x, names, table):
    assert (type(n), type(x), x, table) == (int, float, 3.0, {'k': -math.inf})
    assert names.pop() == 'é\\t'
    return n + helper.OFFSET + int(open('data/number').read())
def first(rng, **ignored): return 0";
    let more = "files = ['helper.py', 'data']\n[grid]\nfunction = ['first', 'second']
[parameters]\nn = 1\nx = 3.0\nnames = [\"é\\t\"]\ntable = { k = -inf }";
    let sandbox = python(script, 5, more);
    sandbox.write("helper.py", "OFFSET = 20");
    sandbox.write("data/number", "300");
    sandbox.ok("run e.toml");
    assert_eq!(sandbox.export("").numbers("value"), [[Some(0.0); 5], [Some(321.0); 5]].concat());
}
