//! What an R function may return.

use serde_json::{Value, json};

use crate::models::{counted, r};

fn row(expression: &str) -> Value {
    r(&format!("simulate <- function() {expression}"), 1, "").replay("--replicate 0")["row"].take()
}

/// The results of a run with a cell for each of `expressions`, whose replicates return it.
fn returning(expressions: &[&str]) -> Value {
    let script = format!("simulate <- function(k) switch(k, {})", expressions.join(", "));
    let levels: Vec<_> = (1..=expressions.len()).collect();
    let sandbox = r(&script, 2, &format!("[grid]\nk = {levels:?}"));
    sandbox.json("run e.toml --threads 1")
}

#[test]
#[ignore = "needs R"]
fn scalars_vectors_and_records() {
    let returned = "list(i = 3L, b = TRUE, inf = -Inf, na = NA, nan = NaN, null = NULL, p.se = 1,
        t = c(statistic = 2), m = matrix(4), v = c(1, 2), l = c(x = TRUE, y = NA),
        tab = table(c(7, 7, 8)),
        r = list(upper = c(y = 9, x = 8), estimate = c(x = 1, y = 2), lower = 0),
        s = c(estimate = 1, lower = 0, upper = 2))";
    let expected = json!({
        "i": 3.0, "b": true, "inf": "-inf", "na": null, "nan": null, "null": null, "p.se": 1.0,
        "t": 2.0, "m": 4.0, "v[1]": 1.0, "v[2]": 2.0, "l[x]": true, "l[y]": null, "tab[7]": 2.0,
        "tab[8]": 1.0, "r[x]": 1.0, "r[x].lower": 0.0, "r[x].upper": 8.0, "r[y]": 2.0,
        "r[y].lower": 0.0, "r[y].upper": 9.0, "s": 1.0, "s.lower": 0.0, "s.upper": 2.0,
    });
    assert_eq!(row(returned), expected);
    assert_eq!(row("data.frame(a = 1L, b = FALSE)"), json!({"a": 1.0, "b": false}));
    assert_eq!(row("c(1, 2)"), json!({"value[1]": 1.0, "value[2]": 2.0}));
}

/// The adapter takes a short cut when a result looks like the one before, so look-alikes follow
/// each other here, each twice in one interpreter.
#[test]
#[ignore = "needs R"]
fn results_that_look_alike_are_told_apart() {
    let cases = [
        ("list(a = 1, b = 0)", "a=1 b=0"),
        ("list(a = TRUE, b = 0)", "a=true b=0"),
        ("list(a = NA, b = 0)", "b=0"),
        ("list(a = 1L, b = FALSE)", "a=1 b=false"),
        ("list(b = 1, a = FALSE)", "a=false b=1"),
        ("list(a = factor(1), b = 0)", "a[1]=true b=0"),
        ("c(a = 1, b = 0)", "a=1 b=0"),
        ("c(a = TRUE, b = FALSE)", "a=true b=false"),
        ("cbind(a = 5, b = 6)", "a=5 b=6"),
        ("data.frame(a = 2, b = TRUE)", "a=2 b=true"),
        ("list(a = list(estimate = 3), b = 1)", "a=3 b=1"),
        ("list(a = list(estimate = TRUE), b = 1)", "a=true b=1"),
    ];
    let results = returning(&cases.map(|(expression, _)| expression));
    for (k, (expression, expected)) in (1..).zip(cases) {
        let figures = results["results"].as_array().unwrap().iter();
        let shown = figures.filter(|f| f["cell"]["k"] == k && f["count"] == 2).filter_map(|f| {
            let (name, value) = (f["outcome"].as_str()?, f["value"].as_f64()?);
            match f["measure"].as_str()? {
                "mean" => Some(format!("{name}={value}")),
                "rate" => Some(format!("{name}={}", value == 1.0)),
                _ => None,
            }
        });
        let mut shown: Vec<_> = shown.collect();
        shown.sort();
        assert_eq!(shown.join(" "), expected, "{expression}");
    }
}

#[test]
#[ignore = "needs R"]
fn anything_else_is_named_with_its_type() {
    let cases = [
        ("list(m = list(estimate = 'a', se = 1))", "`m` has the type character"),
        ("list(m = 1i)", "`m` has the type complex"),
        ("list(m = list(estimate = 1, se = factor('a')))", "`m.se` has the type character"),
        ("list(m = Sys.Date())", "`m` has the type Date"),
        ("list(m = diag(2))", "`m` has the type matrix"),
        ("list(m = list(estimate = 1, stderr = 2))", "`m` is a list that has the field `stderr`"),
        ("list(m = 1, m = 2)", "`m` is given twice"),
        ("data.frame(m = 1:2)", "data.frame with 2 rows"),
        ("sum", "has the type function"),
        ("NULL", "returned NULL"),
    ];
    let results = returning(&[&["0"][..], &cases.map(|(expression, _)| expression)].concat());
    let failures = counted(&results, "failures");
    assert_eq!(failures.len(), cases.len());
    for ((message, count, _), (_, phrase)) in failures.into_iter().zip(cases) {
        assert!(message.contains(phrase) && count == 2, "{message}");
    }
}

#[test]
#[ignore = "needs R"]
fn ten_thousand_outcomes() {
    let sandbox = r("simulate <- function() setNames(1:10000 / 4, paste0('v', 1:10000))", 3, "");
    sandbox.ok("run e.toml");
    assert_eq!(sandbox.export("").numbers("v9999"), [Some(2499.75); 3]);
}
