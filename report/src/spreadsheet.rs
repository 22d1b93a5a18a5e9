//! CSV fields that R, pandas and spreadsheets all read as they were meant.

use std::collections::{HashMap, HashSet};

use serde_json::Value;

/// Adds a number that reads back to the same bits; nothing for NaN.
#[inline]
pub(crate) fn push_number(line: &mut Vec<u8>, number: f64) {
    if number.is_finite() {
        crate::digits::push_finite(line, number);
    } else if number.is_infinite() {
        line.extend_from_slice(if number > 0.0 { b"Inf" } else { b"-Inf" });
    }
}

/// Adds a boolean, in the one spelling that both R and pandas take for one.
pub(crate) fn push_flag(line: &mut Vec<u8>, flag: bool) {
    line.extend_from_slice(if flag { b"TRUE" } else { b"FALSE" });
}

/// Adds a text, behind an apostrophe if a spreadsheet would run it as a formula.
pub(crate) fn push_text(line: &mut Vec<u8>, text: &str) {
    let formula = text.starts_with(['\t', '\r'])
        || text.trim_start().starts_with(['=', '+', '-', '@'])
            && !text.parse().is_ok_and(f64::is_finite);
    let guard = if formula { "'" } else { "" };
    // In some locales a spreadsheet splits at semicolons, which would expose what follows one.
    let field = match text.contains([',', '"', '\n', '\r', ';', '\t']) {
        true => format!("\"{guard}{}\"", text.replace('"', "\"\"")),
        false => format!("{guard}{text}"),
    };
    line.extend_from_slice(field.as_bytes());
}

/// The header line.
pub(crate) fn header<'a>(names: impl IntoIterator<Item = &'a str>) -> Vec<u8> {
    let mut line = Vec::new();
    for name in names {
        push_text(&mut line, name);
        line.push(b',');
    }
    line.pop();
    line.push(b'\n');
    line
}

/// The fields with which each line of a cell begins, each followed by its comma.
pub(crate) fn levels(levels: &[Value]) -> Vec<u8> {
    let mut line = Vec::new();
    for level in levels {
        match level {
            Value::Bool(flag) => push_flag(&mut line, *flag),
            other => push_text(&mut line, &crate::text::level(other)),
        }
        line.push(b',');
    }
    line
}

/// Column names for `wanted` that differ from each other and from those `taken`, which they join.
/// A name in use gets `prefix`, as `grid.value`.
pub(crate) fn distinct(
    wanted: &[String],
    prefix: &str,
    taken: &mut HashSet<String>,
) -> Vec<String> {
    let free: Vec<_> = wanted.iter().map(|name| taken.insert(name.clone())).collect();
    let rename = |(name, mut free): (&String, bool)| {
        let mut name = name.clone();
        while !free {
            name = format!("{prefix}.{name}");
            free = taken.insert(name.clone());
        }
        name
    };
    wanted.iter().zip(free).map(rename).collect()
}

/// The same for tools such as DuckDB, to which `n` and `N` are one name.
pub(crate) fn distinct_in_any_case<'a>(
    wanted: &[String],
    prefix: &str,
    taken: impl IntoIterator<Item = &'a str>,
) -> Vec<String> {
    let folded: Vec<_> = wanted.iter().map(|name| name.to_lowercase()).collect();
    let renamed =
        distinct(&folded, prefix, &mut taken.into_iter().map(str::to_lowercase).collect());
    let names = renamed.iter().zip(&folded).zip(wanted);
    names.map(|((new, old), name)| format!("{}{name}", &new[..new.len() - old.len()])).collect()
}

/// The first two of `names` that differ only in letter case.
pub fn differing_only_in_case<'a>(
    names: impl IntoIterator<Item = &'a str>,
) -> Option<[&'a str; 2]> {
    let mut seen = HashMap::new();
    names.into_iter().find_map(|name| {
        let first = *seen.entry(name.to_lowercase()).or_insert(name);
        (first != name).then_some([first, name])
    })
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn formulas_stay_text_and_negative_numbers_stay_numbers() {
        let given =
            json!(["=1+1", " @x", "-A", "+1,2", "\tx", "a;=b", "a\"", -0.5, "-2", true, [1, 2]]);
        let fields = String::from_utf8(levels(given.as_array().unwrap())).unwrap();
        let expected =
            "'=1+1,' @x,'-A,\"'+1,2\",\"'\tx\",\"a;=b\",\"a\"\"\",-0.5,-2,TRUE,\"[1,2]\",";
        assert_eq!(fields, expected);
    }

    #[test]
    fn only_names_in_use_change() {
        let wanted = ["value", "grid.value", "n"].map(String::from);
        let names = distinct(&wanted, "grid", &mut HashSet::from(["value".into()]));
        assert_eq!(names, ["grid.grid.value", "grid.value", "n"]);
        let wanted = ["n", "N", "P"].map(String::from);
        assert_eq!(distinct_in_any_case(&wanted, "grid", ["p"]), ["n", "grid.N", "grid.P"]);
        assert_eq!(differing_only_in_case(["n", "p", "n", "N"]), Some(["n", "N"]));
    }
}
