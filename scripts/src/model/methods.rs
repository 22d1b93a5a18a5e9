//! `[methods]`: the functions that each analyse a replicate's data.

use replicarlo_common::experiment::{Field, Written};
use replicarlo_common::{Hasher, Problem, limits};

use super::{Language, parameters, read_word};

/// One entry of `[methods]`.
#[derive(Debug)]
pub(crate) struct Method {
    pub(crate) name: String,
    pub(crate) function: String,
    /// Its own arguments, written as a cell's parameters are.
    pub(crate) arguments: Vec<(String, String)>,
}

impl Method {
    pub(super) fn hash_into(&self, identity: &mut Hasher) {
        identity.text("\0method").text(&self.name).text(&self.function);
        for (name, value) in &self.arguments {
            identity.text(name).text(value);
        }
    }
}

/// The methods of `section`, in the order written.
pub(super) fn read(section: Field<'_>, language: Language) -> Result<Vec<Method>, Problem> {
    let entries = section.table()?;
    if entries.is_empty() || entries.len() > limits::METHODS {
        let message = format!("[methods] lists {} methods", entries.len());
        let remedy = format!("list 1 to {}, each as `name = \"function\"`", limits::METHODS);
        return Err(section.problem(message, remedy));
    }
    entries.into_iter().map(|entry| read_method(entry, language)).collect()
}

fn read_method(entry: Field<'_>, language: Language) -> Result<Method, Problem> {
    let name = entry.key();
    if name.is_empty() || name.len() > limits::NAME_BYTES || name.contains(char::is_control) {
        let message = format!("a method cannot be called {name:?}");
        return Err(entry.problem(message, "give it a short name, such as `ols`"));
    }
    let wanted = "a function's name in quotes, or a table such as { function = \"fit\", k = 2 }";
    let (function, arguments) = match entry.written() {
        Written::Text(_) => (entry, Vec::new()),
        Written::Table(mut fields) => {
            let at = fields.iter().position(|field| field.key() == "function");
            (fields.remove(at.ok_or_else(|| entry.expected(wanted))?), fields)
        }
        _ => return Err(entry.expected(wanted)),
    };
    let function = read_word(function)?.to_owned();
    Ok(Method { name: name.into(), function, arguments: parameters::read(&arguments, language)? })
}
