//! What a Python function may return.

use serde_json::{Value, json};

use crate::models::{counted, python};
use crate::support::figure;

const PRELUDE: &str = "import collections, dataclasses, decimal, math, numpy as np, pandas as pd\n";

/// The replayed row of a function that returns `expression`.
fn row(expression: &str) -> Value {
    let script = format!("{PRELUDE}def simulate(rng): return {expression}");
    python(&script, 1, "").replay("--replicate 0")["row"].take()
}

#[test]
#[ignore = "needs Python with NumPy and pandas"]
fn scalars_vectors_and_records() {
    let returned = "{
        'f': np.float32(0.5), 'i': np.uint8(3), 'b': np.bool_(True), 'zero_d': np.array(2.5),
        'flag_0d': np.array(False), 'decimal': decimal.Decimal('0.25'), 'inf': -math.inf,
        'nan': math.nan, 'none': None, 'na': pd.NA, 'masked': np.ma.masked, 0.5: 1, 'a\\tb.se': 1,
        'v': np.array([1, 2]), 'l': [True, None], 's': pd.Series({'x': 1.0, 'y': 2.0}),
        'r': {'upper': pd.Series({'y': 9, 'x': 8}), 'estimate': pd.Series({'x': 1, 'y': 2}),
              'lower': 0},
    }";
    let expected = json!({
        "f": 0.5, "i": 3.0, "b": true, "zero_d": 2.5, "flag_0d": false, "decimal": 0.25,
        "inf": "-inf", "nan": null, "none": null, "na": null, "masked": null, "0.5": 1.0,
        "a\tb.se": 1.0, "v[0]": 1.0, "v[1]": 2.0, "l[0]": true, "l[1]": null, "s[x]": 1.0,
        "s[y]": 2.0, "r[x]": 1.0, "r[x].lower": 0.0, "r[x].upper": 8.0, "r[y]": 2.0,
        "r[y].lower": 0.0, "r[y].upper": 9.0,
    });
    assert_eq!(row(returned), expected);
}

#[test]
#[ignore = "needs Python with NumPy and pandas"]
fn other_containers_of_outcomes() {
    let returned = [
        "pd.Series({'a': 1, 'b': True})",
        "pd.DataFrame({'a': [2], 'b': [True]})",
        "collections.namedtuple('T', 'a b')(3, True)",
        "dataclasses.make_dataclass('D', ['a', 'b'])(4, False)",
        "np.float64(7)",
        "(1, 2)",
        "np.array([3, 4])",
    ];
    let script = format!("{PRELUDE}def simulate(rng, k): return [{}][k]", returned.join(", "));
    let sandbox = python(&script, 1, "[grid]\nk = [0, 1, 2, 3, 4, 5, 6]");
    let results = sandbox.json("run e.toml");
    let rows = sandbox.export("");
    let given = |column| rows.numbers(column).into_iter().flatten().collect::<Vec<_>>();
    assert_eq!(given("a"), [1.0, 2.0, 3.0, 4.0]);
    assert_eq!(figure(&results, "b", "rate")["value"], 1.0);
    assert_eq!((given("value"), given("value[1]")), (vec![7.0], vec![2.0, 4.0]));
}

#[test]
#[ignore = "needs Python with NumPy and pandas"]
fn anything_else_is_named_with_its_type() {
    let cases = [
        ("{'m': b'text'}", "`m` has the type bytes"),
        ("{'m': {'estimate': 'text'}}", "`m.estimate` has the type str"),
        ("{'m': 1j}", "`m` has the type complex"),
        ("{'m': np.eye(2)}", "`m` has the type ndarray with 2 dimensions"),
        ("{'m': [1, {2}]}", "`m[1]` has the type set"),
        ("{'m': {'estimate': 1, 'stderr': 2}}", "`m` is a dict that has the field `stderr`"),
        ("{'m': {'se': 2}}", "`m` is a dict that has no `estimate`"),
        ("{'m': {'estimate': 1, 'se': 'x'}}", "`m.se` has the type str"),
        ("{'m': {'estimate': 1, 'se': -1}}", "`m` has a negative `se`"),
        ("{'m': {'estimate': [1, 2], 'se': [1, 2, 3]}}", "differ in length"),
        ("None", "returned None"),
    ];
    let returned = cases.map(|(expression, _)| expression).join(", ");
    let script = format!("{PRELUDE}def simulate(rng, k): return [0, {returned}][k]");
    let levels: Vec<_> = (0..=cases.len()).collect();
    let results = python(&script, 1, &format!("[grid]\nk = {levels:?}")).json("run e.toml");
    let failures = counted(&results, "failures");
    assert_eq!(failures.len(), cases.len());
    for ((message, ..), (_, phrase)) in failures.into_iter().zip(cases) {
        assert!(message.contains(phrase), "{message}");
    }
}

#[test]
#[ignore = "needs Python with NumPy"]
fn a_missing_se_affects_only_the_measures_that_need_it() {
    let script = "def simulate(rng):
    u = rng.random()
    outcomes = {'m': {'estimate': u, 'se': 0.1 if u < 0.5 else None, 'truth': 0.5}, 'low': u < 0.5}
    return outcomes if u < 0.7 else dict(reversed(outcomes.items()), wide=[u] * 10_000)";
    let results = python(script, 20, "").invariant_results();
    let with_se =
        (figure(&results, "low", "rate")["value"].as_f64().unwrap() * 20.0).round() as u64;
    assert!(0 < with_se && with_se < 20);
    for (measure, count) in
        [("mean", 20), ("bias", 20), ("model_se", with_se), ("coverage", with_se)]
    {
        assert_eq!(figure(&results, "m", measure)["count"], count, "{measure}");
    }
    assert!(figure(&results, "wide[9999]", "min")["value"].as_f64() >= Some(0.7));
}
