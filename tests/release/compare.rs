//! Whether today's output holds all that the first release's did. It may hold more.

use std::collections::HashMap;

use serde_json::Value;

/// Whether a run stores its rows.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Rows {
    /// The Monte Carlo error of `se_error` then comes from the rows. The first release's, which
    /// took its two parts to be independent, was too large for skewed outcomes.
    Kept,
    Dropped,
}

/// Numbers are compared as text, which tells any two apart, as it does 0 and -0.
#[track_caller]
pub(crate) fn assert_fields(today: &Value, released: &Value, but: &[&str]) {
    for (key, value) in released.as_object().unwrap() {
        if !but.contains(&key.as_str()) {
            let found = today.get(key).map(Value::to_string);
            assert_eq!(found, Some(value.to_string()), "`{key}` differs from {released}");
        }
    }
}

#[track_caller]
pub(crate) fn assert_results(today: &Value, released: &Value, rows: Rows) {
    let lists = ["results", "failures", "warnings", "notices"];
    let list = |results: &Value, name: &str| results[name].as_array().unwrap().clone();
    let key = |entry: &Value| {
        ["cell", "outcome", "measure", "message"].map(|field| entry[field].to_string())
    };
    let mut heading = released.clone();
    heading.as_object_mut().unwrap().retain(|key, _| !lists.contains(&key.as_str()));
    assert_fields(today, &heading, &[]);
    assert!(!list(released, "results").is_empty());
    for name in lists {
        let found: HashMap<_, _> = list(today, name).into_iter().map(|e| (key(&e), e)).collect();
        let expected = list(released, name);
        for entry in &expected {
            let corrected = rows == Rows::Kept && entry["measure"] == "se_error";
            let found = found.get(&key(entry)).unwrap_or_else(|| panic!("{entry} is gone"));
            assert_fields(found, entry, if corrected { &["mcse"] } else { &[] });
        }
        // Only figures may be added: a new failure or notice would be a false alarm.
        assert!(name == "results" || found.len() == expected.len(), "{name}: {}", today[name]);
    }
}

/// Every released column has the same values, though they may be written with more digits.
#[track_caller]
pub(crate) fn assert_export(today: &[u8], released: &[u8]) {
    let today: HashMap<_, _> = columns(today).collect();
    for (name, values) in columns(released) {
        assert!(!values.is_empty());
        assert_eq!(today.get(&name), Some(&values), "the column `{name}` differs");
    }
}

fn columns(csv: &[u8]) -> impl Iterator<Item = (String, Vec<String>)> {
    let mut reader = csv::Reader::from_reader(csv);
    let header: Vec<String> = reader.headers().unwrap().iter().map(Into::into).collect();
    let records: Vec<_> = reader.records().map(Result::unwrap).collect();
    let shortest = |text: &str| text.parse().map_or(text.into(), |x: f64| x.to_string());
    let column = move |i: usize| records.iter().map(|record| shortest(&record[i])).collect();
    header.into_iter().enumerate().map(move |(i, name)| (name, column(i)))
}
