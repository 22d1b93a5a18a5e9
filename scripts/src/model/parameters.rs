//! A cell's parameters, written so that its interpreter reads them as the user would type them.

use std::collections::BTreeMap;
use std::mem::discriminant;

use replicarlo_common::Problem;
use replicarlo_common::experiment::{Field, Written};

use super::Language;

/// Each name with its value's text, by ascending name. Of two with one name, the later counts.
pub(super) fn read(
    fields: &[Field<'_>],
    language: Language,
) -> Result<Vec<(String, String)>, Problem> {
    let mut parameters = BTreeMap::new();
    for &field in fields {
        let name = field.key();
        if name.is_empty() || name.contains(char::is_control) {
            let message = format!("a parameter cannot be called {name:?}");
            return Err(field.problem(message, "name it as the model's function does"));
        }
        let value = if language == Language::R { as_r(field) } else { as_json(field) };
        parameters.insert(name.to_owned(), value);
    }
    Ok(parameters.into_iter().collect())
}

/// JSON, with Python's spelling of the numbers that it lacks. `30` and `30.0` stay apart.
fn as_json(field: Field<'_>) -> String {
    let quoted = |text: &str| serde_json::Value::from(text).to_string();
    match field.written() {
        Written::Boolean(value) => value.to_string(),
        Written::Integer(value) => value.to_string(),
        Written::Float(value) => format!("{value:?}").replace("inf", "Infinity"),
        Written::Text(text) => quoted(text),
        Written::List(elements) => format!("[{}]", joined(&elements, as_json)),
        Written::Table(entries) => {
            format!("{{{}}}", joined(&entries, |e| format!("{}:{}", quoted(e.key()), as_json(e))))
        }
    }
}

/// Every number is a double, and a list of one simple type is a vector.
fn as_r(field: Field<'_>) -> String {
    match field.written() {
        Written::Boolean(value) => value.to_string().to_uppercase(),
        Written::Integer(value) => format!("{:?}", value as f64),
        Written::Float(value) => format!("{value:?}").replace("inf", "Inf"),
        Written::Text(text) => r_string(text),
        Written::List(elements) => {
            let constructor = if is_vector(&elements) { "c" } else { "list" };
            format!("{constructor}({})", joined(&elements, as_r))
        }
        Written::Table(entries) => {
            format!("list({})", joined(&entries, |e| format!("{}={}", r_string(e.key()), as_r(e))))
        }
    }
}

fn is_vector(elements: &[Field<'_>]) -> bool {
    let mut types = elements.iter().map(|element| match element.written() {
        Written::List(_) | Written::Table(_) => None,
        Written::Integer(_) => Some(discriminant(&Written::Float(0.0))),
        simple => Some(discriminant(&simple)),
    });
    types.next().flatten().is_some_and(|first| types.all(|other| other == Some(first)))
}

/// In ASCII, so that no locale can change it.
pub(crate) fn r_string(text: &str) -> String {
    let escape = |c: char| match c {
        '"' | '\\' => format!("\\{c}"),
        ' '..='~' => c.into(),
        _ => format!("\\U{{{:x}}}", c as u32),
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}

fn joined(fields: &[Field<'_>], write: impl Fn(Field<'_>) -> String) -> String {
    fields.iter().map(|&field| write(field)).collect::<Vec<_>>().join(",")
}
