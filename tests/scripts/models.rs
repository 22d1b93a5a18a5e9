//! Sandboxes that hold a user's model, and ways to look at what it gave.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::support::Sandbox;

pub(crate) const CLIENT: &str = "--access hub/client.access";

/// `more` continues the `[model]` section.
pub(crate) fn python(script: &str, replicates: u64, more: &str) -> Sandbox {
    model("kind = 'python'\nscript = 'model.py'", ("model.py", script), replicates, more)
}

pub(crate) fn r(script: &str, replicates: u64, more: &str) -> Sandbox {
    model("kind = 'r'\nscript = 'model.R'", ("model.R", script), replicates, more)
}

/// A command with one outcome, `x`. `body` sees the replicate as `$r` and the first parameter as
/// `$level`, and may change `$x`, which starts as the first word of the stream's state.
pub(crate) fn shell(body: &str, replicates: u64, more: &str) -> Sandbox {
    let script = format!(
        r#"printf '@ready\tsh %s\n@columns\tx\n' "$VERSION"
        fail() {{ printf '@error\t%s\t%s\t%s\n' "$r" "$1" "$2"; }}
        while read -r word r x rest; do
            [ "$word" = replicate ] || {{ level=$x; continue; }}
            {body}
            printf '@row\t%s\t%s\n' "$r" "$x"
        done"#
    );
    let keys = "kind = 'command'\ncommand = ['sh', 'model.sh']";
    model(keys, ("model.sh", &script), replicates, more)
}

fn model(keys: &str, (name, script): (&str, &str), replicates: u64, more: &str) -> Sandbox {
    let sandbox =
        Sandbox::with(&format!("replicates = {replicates}\nseed = 42\n[model]\n{keys}\n{more}\n"));
    sandbox.write(name, script);
    sandbox
}

/// The exported rows of a finished run, by column.
pub(crate) struct Exported(BTreeMap<String, Vec<String>>);

impl Exported {
    pub(crate) fn texts(&self, column: &str) -> &[String] {
        self.0.get(column).unwrap_or_else(|| panic!("no {column} in {:?}", self.0.keys()))
    }

    /// `None` where missing.
    pub(crate) fn numbers(&self, column: &str) -> Vec<Option<f64>> {
        self.texts(column).iter().map(|text| text.parse().ok()).collect()
    }
}

impl Sandbox {
    pub(crate) fn export(&self, arguments: &str) -> Exported {
        self.ok(&format!("export e --output rows.csv {arguments}"));
        let mut reader = csv::Reader::from_path(self.path("rows.csv")).unwrap();
        let names = reader.headers().unwrap().clone();
        let mut columns = BTreeMap::<_, Vec<_>>::new();
        for record in reader.records() {
            for (name, text) in names.iter().zip(&record.unwrap()) {
                columns.entry(name.to_owned()).or_default().push(text.to_owned());
            }
        }
        Exported(columns)
    }

    /// The results, which must be the same bytes however the work is cut up.
    pub(crate) fn invariant_results(&self) -> Value {
        let first = self.ok("run e.toml --threads 1 --format json");
        let again = self.ok("run e.toml --threads 2 --portion 3 --store other --format json");
        assert_eq!(first, again);
        serde_json::from_str(&first).unwrap()
    }

    /// What `replay` prints, whether or not the replicate fails.
    pub(crate) fn replay(&self, arguments: &str) -> Value {
        let finished = self.run(&format!("replay e.toml {arguments}"));
        serde_json::from_str(&finished.stdout).unwrap_or_else(|_| panic!("{}", finished.stderr))
    }

    /// The numbers that an interpreter prints for `code`.
    pub(crate) fn evaluate(&self, program: &str, flag: &str, code: &str) -> Vec<Option<f64>> {
        let output = self.program(program).args([flag, code]).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let printed = String::from_utf8(output.stdout).unwrap();
        printed.split_whitespace().map(|text| Some(text.parse().unwrap())).collect()
    }

    /// Adds a line to the top of `e.toml`.
    pub(crate) fn set(&self, line: &str) {
        self.write("e.toml", format!("{line}\n{}", self.read("e.toml")));
    }
}

/// Each failure's or warning's message, count and first replicate.
pub(crate) fn counted<'a>(results: &'a Value, kind: &str) -> Vec<(&'a str, u64, u64)> {
    let entry = |entry: &'a Value| {
        let number = |key| entry[key].as_u64().unwrap();
        (entry["message"].as_str().unwrap(), number("count"), number("first_replicate"))
    };
    results[kind].as_array().into_iter().flatten().map(entry).collect()
}

/// Each notice's message, once for each cell that has it.
pub(crate) fn notices(results: &Value) -> Vec<&str> {
    let all = results["notices"].as_array().unwrap().iter();
    all.map(|notice| notice["message"].as_str().unwrap()).collect()
}

/// What [`counted`] should give for a message from the replicates whose `draws` meet a condition.
pub(crate) fn expected<'a>(
    message: &'a str,
    draws: &[Option<f64>],
    condition: impl Fn(f64) -> bool,
) -> (&'a str, u64, u64) {
    let hits: Vec<_> = (0..).zip(draws).filter(|(_, draw)| condition(draw.unwrap())).collect();
    (message, hits.len() as u64, hits[0].0)
}

/// One entry of the JSON results.
pub(crate) fn figure<'a>(results: &'a Value, outcome: &str, measure: &str) -> &'a Value {
    let mut figures = results["results"].as_array().unwrap().iter();
    let found = figures.find(|f| f["outcome"] == outcome && f["measure"] == measure);
    found.unwrap_or_else(|| panic!("no {measure} of {outcome} in {results}"))
}
