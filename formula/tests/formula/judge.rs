//! Has R recompute expressions from `replay`'s data.

use std::fmt::Write;
use std::process::Command;

use replicarlo_common::Problem;
use serde_json::Value;

use crate::support::{Cell, bits, numbers, try_cell};

/// Continuous and tied values, NA, infinities, random groups and indices, and matrices.
const DATA: &str = r#"
[parameters]
n = 6
weights = [0.5, -1.25, 2]
S = [[2, 0.5, 0], [1, 3, -1], [0.25, 0, 1]]
named = { a = 1.5, b = -2, c = 4 }
shape = "skewed"
[data]
x = "rnorm(n)"
y = "round(4 * rnorm(n, 1, 2)) / 4"
tied = "rpois(n, 1.5) + 0"
gaps = "ifelse(runif(n) < 0.3, NA, round(8 * rnorm(n)) / 8)"
wild = "sample(c(Inf, -Inf, 0, NA, 1, -2), n, replace = TRUE)"
u = "runif(n)"
scaled = "1e6 + 1e3 * rnorm(n)"
long = "rt(37, 3)"
flags = "runif(n) < 0.5"
unsure = "gaps > 0"
s = "round(8 * rnorm(1)) / 8"
i = "sample(n, replace = TRUE) + 0"
g = "rep(c(2, 1, 3), 2)"
site = "rep(c('b', 'a'), each = 3)"
X = "matrix(round(4 * rnorm(3 * n)) / 4, n)"
"#;
const PARAMETERS_IN_R: &str = "n = 6, weights = c(0.5, -1.25, 2), shape = 'skewed', \
    S = rbind(c(2, 0.5, 0), c(1, 3, -1), c(0.25, 0, 1)), named = c(a = 1.5, b = -2, c = 4)";

/// An expression that the checker accepted.
pub(crate) struct Case {
    expression: String,
    pub(crate) cell: Cell,
    /// Whether it is a method too, which shows the names of its elements.
    is_method: bool,
}

pub(crate) fn accept(expression: &str) -> Result<Case, Problem> {
    let with =
        |method| try_cell(&format!("{DATA}it = {expression:?}\n[methods]\none = 1\n{method}"));
    let (cell, is_method) = match with("") {
        Ok(cell) if cell.data(0)["it"][0].is_array() => (cell, false),
        // A method needs the whole of a vector that `sort` may shorten.
        Ok(cell) if expression.contains("sort(") => (cell, false),
        Ok(cell) => with("m = 'it'").map_or((cell, false), |cell| (cell, true)),
        Err(problem) => return Err(problem),
    };
    Ok(Case { expression: expression.into(), cell, is_method })
}

#[derive(Debug, Default)]
pub(crate) struct Verdict {
    pub(crate) agreed: usize,
    /// Replicates that failed with a message, and so have no value to compare.
    pub(crate) failed: Vec<String>,
    /// Differences where R's own value turns on rounding.
    pub(crate) unsteady: Vec<String>,
    pub(crate) wrong: Vec<String>,
}

/// Compares each case with R in its first `replicates`.
pub(crate) fn judge(cases: &[Case], replicates: u64) -> Verdict {
    let mut script = include_str!("judge.R").to_owned();
    for replicate in 0..replicates {
        let data = cases[0].cell.data(replicate);
        let data = data.as_object().unwrap().iter().filter(|(name, _)| *name != "it");
        let data: String =
            data.map(|(name, value)| format!(", {name} = {}", in_r(value))).collect();
        writeln!(script, "data <- list({PARAMETERS_IN_R}{data})").unwrap();
        cases
            .iter()
            .for_each(|case| writeln!(script, "judge({:?}, data)", case.expression).unwrap());
    }
    let output = rscript(&script);
    let (mut lines, mut verdict) = (output.lines(), Verdict::default());
    for replicate in 0..replicates {
        for case in cases {
            let (line, ours) = (lines.next().unwrap(), case.cell.data(replicate)["it"].take());
            let report =
                format!("{} in {replicate}:\n  ours {ours}\n  R's  {line}", case.expression);
            let rows = case.cell.rows(replicate..replicate + 1);
            if rows.failures_of(replicate).next().is_some() {
                verdict.failed.push(report);
                continue;
            }
            if case.is_method {
                let reported =
                    rows.outcomes[1..].iter().flat_map(|o| o.value.iter().chain(&o.flag));
                assert_eq!(
                    bits(&reported.copied().collect::<Vec<_>>()),
                    bits(&numbers(&ours)),
                    "{report}"
                );
            }
            match agrees(case, &ours, line) {
                true => verdict.agreed += 1,
                false if line.ends_with("FALSE") => verdict.unsteady.push(report),
                false => verdict.wrong.push(format!("{report}\n  {:?}", case.cell.names())),
            }
        }
    }
    verdict
}

pub(crate) fn rscript(script: &str) -> String {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, script).unwrap();
    let output = Command::new("Rscript").arg("--vanilla").arg(file.path()).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn agrees(case: &Case, ours: &Value, line: &str) -> bool {
    let [mode, dim, names, values, _] = line.split('\t').collect::<Vec<_>>()[..] else {
        return false;
    };
    let theirs: Vec<f64> = values.split_whitespace().map(|value| value.parse().unwrap()).collect();
    let close = |(a, b): (&f64, &f64)| {
        a == b
            || a.is_nan() && b.is_nan()
            || b.is_finite() && (a - b).abs() <= 1e-8 * b.abs().max(1e-4)
    };
    let own_dim = match (ours.as_array(), ours[0].as_array()) {
        (Some(rows), Some(first)) => format!("{} {}", rows.len(), first.len()),
        _ => String::new(),
    };
    // Whether R's ifelse() or median() is logical can differ between replicates.
    let is_logical = ["true", "false"].iter().any(|word| ours.to_string().contains(word));
    let same_mode = is_logical == (mode == "logical")
        || theirs.iter().all(|value| value.is_nan())
        || !is_logical && ["ifelse(", "median("].iter().any(|call| case.expression.contains(call));
    // Names that would follow a random order are dropped.
    let own_names = &case.cell.names()[1..];
    let numbered = |(place, name): (usize, &str)| match name {
        "" | "NA" => format!("m_{}", place + 1),
        name => format!("m_{name}"),
    };
    let is_unnamed =
        own_names.iter().enumerate().all(|(place, name)| *name == numbered((place, "")));
    let same_names = own_names.len() < 2
        || is_unnamed
            && (names.is_empty() || ["sort(", "[i]"].iter().any(|s| case.expression.contains(s)))
        || names.split(';').enumerate().map(numbered).eq(own_names.iter().copied());
    let ours = numbers(ours);
    ours.len() == theirs.len()
        && ours.iter().zip(&theirs).all(close)
        && (ours.is_empty() || own_dim == dim && same_mode && same_names)
}

fn in_r(value: &Value) -> String {
    let joined = |elements: &[Value]| elements.iter().map(in_r).collect::<Vec<_>>().join(", ");
    match value {
        Value::Array(rows) if rows[0].is_array() => format!("rbind({})", joined(rows)),
        Value::Array(elements) => format!("c({})", joined(elements)),
        Value::Null => "NA".into(),
        Value::Bool(flag) => flag.to_string().to_uppercase(),
        Value::String(infinity) if infinity.ends_with("Inf") => infinity.clone(),
        Value::Number(number) => exactly(number.as_f64().unwrap()),
        text => text.to_string(),
    }
}

/// In hexadecimal, since R can misread the last bit of a decimal.
fn exactly(value: f64) -> String {
    let (sign, bits) = (if value.is_sign_negative() { "-" } else { "" }, value.abs().to_bits());
    match bits {
        0 => format!("{sign}0"),
        _ => format!("{sign}0x1.{:013x}p{}", bits & ((1 << 52) - 1), (bits >> 52) as i64 - 1023),
    }
}
