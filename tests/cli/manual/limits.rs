//! docs/limits.md gives the value of every constant in limits.rs.
//!
//! A row is `| what | values | constants |`, with the values in the order of the constants. One
//! value may stand for them all.

use std::collections::BTreeMap;

use replicarlo_common::limits;

use super::repository_file;

/// By name. A range has two values, and a duration is in seconds.
type Constants<'a> = BTreeMap<&'a str, Vec<f64>>;

const UNITS: [(&str, f64); 9] = [
    ("KiB", 1024.0),
    ("MiB", 1024.0 * 1024.0),
    ("GiB", 1024.0 * 1024.0 * 1024.0),
    ("kB", 1e3),
    ("MB", 1e6),
    ("million", 1e6),
    ("ms", 1e-3),
    ("minutes", 60.0),
    ("hours", 3600.0),
];

/// Read from the source, since some are private and a list of them here would go stale.
fn constants(source: &str) -> Constants<'_> {
    let mut constants = Constants::new();
    for line in source.lines().filter(|line| !line.starts_with("//")) {
        let Some((_, definition)) = line.split_once("const ") else { continue };
        let (name, expression) = definition.split_once(" = ").expect(line);
        let ends = expression.trim_end_matches(';').split("..=");
        let values = ends.map(|end| evaluate(end, &constants)).collect();
        constants.insert(name.split(':').next().unwrap(), values);
    }
    constants.retain(|name, _| !["KIB", "MIB", "GIB"].contains(name));
    constants
}

fn evaluate(expression: &str, known: &Constants<'_>) -> f64 {
    let (text, part) = (expression.trim(), |part| evaluate(part, known));
    if let Some((unit, count)) = text.strip_suffix(')').and_then(|call| call.split_once('(')) {
        return match unit.rsplit('_').next().unwrap() {
            "secs" => part(count),
            "millis" => part(count) * 1e-3,
            "mins" => part(count) * 60.0,
            _ => panic!("teach this test to read `{text}`"),
        };
    }
    if let Some((number, bits)) = text.split_once("<<") {
        return part(number) * (1_u64 << part(bits) as u32) as f64;
    }
    if let Some((left, right)) = text.split_once('*') {
        return part(left) * part(right);
    }
    let number = || text.replace('_', "").parse().ok();
    let value = known.get(text).map(|values| values[0]).or_else(number);
    value.unwrap_or_else(|| panic!("teach this test to read `{text}`"))
}

/// The quantities in a text such as `5 × 10⁸; 16 MiB; 1e-6 to 1,000`.
fn quantities(text: &str) -> Vec<f64> {
    let (mut found, mut before) = (Vec::<f64>::new(), "");
    for word in text.split_whitespace().map(|word| word.trim_end_matches([',', ';'])) {
        let raised = |c| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().position(|digit| digit == c);
        let power = word.chars().filter_map(raised).reduce(|high, low| 10 * high + low);
        let base = word.trim_end_matches(|c| raised(c).is_some()).replace(',', "");
        if let Ok(base) = base.parse::<f64>() {
            let factor = if before == "×" { found.pop().expect(text) } else { 1.0 };
            found.push(factor * std::iter::repeat_n(base, power.unwrap_or(1)).product::<f64>());
        } else if let Some((_, unit)) = UNITS.iter().find(|(name, _)| *name == word) {
            *found.last_mut().expect(text) *= unit;
        }
        before = word;
    }
    found
}

#[test]
fn the_page_gives_the_value_of_every_limit() {
    let source = repository_file("common/src/limits.rs");
    let constants = constants(&source);
    assert_eq!(constants["FILES_BYTES"], [limits::FILES_BYTES as f64]);
    let mut undocumented = constants.clone();
    for row in repository_file("docs/limits.md").lines() {
        let ["", _, stated, names, ""] = row.split('|').collect::<Vec<_>>()[..] else { continue };
        let mut values = Vec::<f64>::new();
        for name in names.split('`').skip(1).step_by(2) {
            values.extend(constants.get(name).unwrap_or_else(|| panic!("there is no {name}")));
            undocumented.remove(name);
        }
        let stated = quantities(stated);
        if stated.len() == 1 {
            values.dedup();
        }
        assert_eq!(stated, values, "in {row}");
    }
    assert!(undocumented.is_empty(), "docs/limits.md lacks {undocumented:?}");
}

const _: () = assert!(
    limits::CELLS >= 100_000 && limits::REPLICATES >= 1 << 40 && limits::FILES_BYTES >= 256 << 20,
    "a limit is below what is promised"
);
