//! The tables, exports and reports of the real binary, as people and their tools read them.

mod export;
mod measures;
mod printing;
mod readers;
mod report;
#[path = "../support/mod.rs"]
mod support;
mod troubles;

/// Four cells, of which two have too few replications for EGLS and Rao's test.
const STUDY: &str = r#"
replicates = 501
seed = 8

[model]
kind = "regression"
factors = 2
beta = -1
methods = ["ols", "egls"]
tests = ["rao"]

[grid]
errors = ["normal", "lognormal"]
replications = [3, 12]
"#;

/// A model that fails at times, and whose names would do harm if they were not kept as text.
const UNRULY_SCRIPT: &str = r#"
def simulate(rng, label):
    x = rng.normal()
    if x > 2:
        raise ValueError('<script src="/failure.js"></script>, "too"\nlarge')
    return {
        "<img src=/outcome.png>": {"estimate": x, "se": 1.0, "truth": 0},
        "=1+1": bool(x < 0),
        "rare": x if x < -1 else None,
    }
"#;

const UNRULY: &str = r#"
name = "</title><img src=/name.png>"
replicates = 300
seed = 8

[model]
kind = "python"
script = "model.py"

[grid]
label = ["</svg><img src=/level.png>", "@SUM(A1)"]
"#;

fn unruly() -> support::Sandbox {
    let sandbox = support::Sandbox::with(UNRULY);
    sandbox.write("model.py", UNRULY_SCRIPT);
    sandbox
}
