//! The variables that a cell gives: its parameters, and the columns of its file.

use std::collections::{BTreeMap, HashSet};
use std::rc::Rc;

use replicarlo_common::experiment::{Field, Written};
use replicarlo_common::model::Context;
use replicarlo_common::table::Variable;
use replicarlo_common::text::abridged;
use replicarlo_common::{Hasher, Problem, limits};

use crate::check::{Checker, Unusable};
use crate::value::{Factor, Mode, Numbers, Value};

/// The key under `[model]`, or among a cell's levels, that names a table.
pub(super) const FILE: &str = "file";

/// Makes variables of the parameters, with the cell's levels in place, and gives their names.
pub(super) fn define<'a>(
    context: &mut Context<'a>,
    checker: &mut Checker,
    mentioned: &HashSet<String>,
) -> Result<Vec<&'a str>, Problem> {
    let experiment = context.experiment;
    let fixed = experiment.top().or("parameters", Vec::new(), Field::table)?;
    let levels = experiment.levels(context.cell).into_iter().filter(|level| level.key() != FILE);
    let parameters: BTreeMap<_, _> =
        fixed.into_iter().chain(levels).map(|f| (f.key(), f)).collect();
    context.identity.integer(parameters.len() as u64);
    for (&name, &field) in &parameters {
        require_name(field)?;
        let value = value(checker, field)?;
        identify(context.identity.text(name), checker, &value);
        checker.variables.insert(name.into(), value);
        if !mentioned.contains(name) {
            context.notices.push(format!("no expression uses the parameter `{name}`"));
        }
    }
    if let Some(file) = context.keys.get(FILE) {
        define_columns(file, context, checker, mentioned)?;
    }
    Ok(parameters.into_keys().collect())
}

/// Only the columns that are mentioned are read, so the others may hold anything.
fn define_columns(
    field: Field<'_>,
    context: &mut Context<'_>,
    checker: &mut Checker,
    mentioned: &HashSet<String>,
) -> Result<(), Problem> {
    let (path, table, mut used) = (field.text()?, field.data_table()?, Vec::new());
    let names = table.names().ok_or_else(|| {
        Problem::new(
            path,
            Some(1),
            "the columns have no names",
            "start the file with a row of names",
        )
    })?;
    if table.rows() > limits::VECTOR_LENGTH {
        let message = format!("the file has more than {} rows", limits::VECTOR_LENGTH);
        return Err(Problem::new(path, None, message, "use a sample of them"));
    }
    for (index, name) in names.iter().enumerate() {
        if checker.variables.contains_key(name) {
            let message = format!("`{name}` is both a parameter and a column of `{path}`");
            let remedy = "rename one of them".into();
            checker.unusable.insert(name.clone(), Unusable { message, remedy });
        } else if mentioned.contains(name) {
            let value = column(checker, &*table.variable(index)?).ok_or_else(|| {
                let message = format!("`{name}` holds a text of over {} bytes", limits::NAME_BYTES);
                Problem::new(path, None, message, "shorten it, or code the column as numbers")
            })?;
            identify(context.identity.text(name), checker, &value);
            used.push(index);
            checker.variables.insert(name.clone(), value);
        } else {
            // It can still be the nearest name to a misspelt one.
            checker.variables.insert(name.clone(), Value::Null);
        }
    }
    context.notices.extend(table.notices(&used));
    Ok(())
}

/// As R's `read.csv` takes it, unless a text is too long.
fn column(checker: &mut Checker, variable: &Variable) -> Option<Value> {
    let texts = match variable {
        Variable::Numbers(values) => {
            return Some(checker.fixed_vector(values.clone(), Mode::Double).into());
        }
        Variable::Texts(texts) => texts,
    };
    let logical = |text: &Option<String>| match text.as_deref() {
        Some("TRUE" | "True" | "true" | "T") => Some(1.0),
        Some("FALSE" | "False" | "false" | "F") => Some(0.0),
        other => other.is_none().then_some(f64::NAN),
    };
    if let Some(values) = texts.iter().map(logical).collect() {
        return Some(checker.fixed_vector(values, Mode::Logical).into());
    }
    if texts.iter().flatten().any(|text| text.len() > limits::NAME_BYTES) {
        return None;
    }
    let labels: Vec<Option<Rc<str>>> =
        texts.iter().map(|text| text.as_deref().map(Into::into)).collect();
    Some(match labels.iter().cloned().collect() {
        Some(texts) => Value::Texts(texts),
        None => Value::Factor(Factor::of_labels(&labels).into()),
    })
}

pub(super) fn require_name(field: Field<'_>) -> Result<(), Problem> {
    let name = field.key();
    if name.is_empty() || name.len() > limits::NAME_BYTES || name.contains(char::is_control) {
        let message = format!("{:?} cannot be a name", abridged(name, 60));
        return Err(field.problem(message, "give a short name, of letters and digits"));
    }
    Ok(())
}

/// A list is a vector, a list of rows is a matrix, and a table is a vector with names.
pub(super) fn value(checker: &mut Checker, field: Field<'_>) -> Result<Value, Problem> {
    let is_list = |field: &Field<'_>| matches!(field.written(), Written::List(_));
    let (mut elements, mut dim, mut names) = (field.list(), None, None);
    if let Written::Table(entries) = field.written() {
        entries.iter().copied().try_for_each(require_name)?;
        names = Some(entries.iter().map(|entry| entry.key().into()).collect());
        elements = entries;
    } else if !elements.is_empty() && elements.iter().all(is_list) {
        let rows: Vec<_> = elements.iter().map(|row| row.list()).collect();
        let width = rows[0].len();
        if rows.iter().any(|row| row.len() != width) {
            return Err(field.expected("a matrix whose rows have one length"));
        }
        elements = (0..width).flat_map(|j| rows.iter().map(move |row| row[j])).collect();
        dim = Some([rows.len(), width]);
    }
    if elements.len() > limits::VECTOR_LENGTH {
        return Err(field.expected(&format!("at most {} elements", limits::VECTOR_LENGTH)));
    }
    let is_long =
        |element: &&Field<'_>| element.text().is_ok_and(|text| text.len() > limits::NAME_BYTES);
    if let Some(long) = elements.iter().find(is_long) {
        return Err(long.expected(&format!("a text of at most {} bytes", limits::NAME_BYTES)));
    }
    let texts: Option<Rc<[_]>> = elements.iter().map(|e| e.text().ok().map(Into::into)).collect();
    if let Some(texts) = texts.filter(|texts| !texts.is_empty() && dim.is_none() && names.is_none())
    {
        return Ok(Value::Texts(texts));
    }
    let number = |element: &Field<'_>| match element.written() {
        Written::Boolean(value) => Some((f64::from(value), Mode::Logical)),
        Written::Integer(value) => Some((value as f64, Mode::Double)),
        // Results do not tell -0.0 from 0.
        Written::Float(value) => Some((value + 0.0, Mode::Double)),
        _ => None,
    };
    let numbers: Vec<_> = elements.iter().map(number).collect::<Option<_>>().ok_or_else(|| {
        field.expected(
            "a number, a text, a list of numbers or of texts, or a list of a matrix's rows",
        )
    })?;
    let mode = numbers.iter().map(|(_, mode)| *mode).max().unwrap_or(Mode::Double);
    let values = numbers.into_iter().map(|(value, _)| value).collect();
    Ok(Numbers { dim, names, ..checker.fixed_vector(values, mode) }.into())
}

/// Adds all of a fixed `value` to `identity`.
pub(super) fn identify(identity: &mut Hasher, checker: &Checker, value: &Value) {
    let texts = match value {
        Value::Numbers(numbers) => {
            identity.text("numbers").floats(checker.fixed(numbers.slot).unwrap_or_default());
            identity.integer(numbers.mode as u64).integer(numbers.dim.map_or(0, |[n, _]| n as u64));
            numbers.names.as_deref().unwrap_or_default()
        }
        Value::Factor(factor) => {
            let codes = factor.codes.iter().map(|code| code.map_or(-1.0, |code| code as f64));
            identity.text("factor").floats(&codes.collect::<Vec<_>>());
            &factor.levels
        }
        Value::Texts(texts) => {
            identity.text("texts");
            texts
        }
        _ => &[][..],
    };
    identity.integer(texts.len() as u64);
    for text in texts {
        identity.text(text);
    }
}
