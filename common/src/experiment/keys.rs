//! The keys of one section of an experiment.

use super::Field;
use crate::Problem;
use crate::text::nearest;

/// A section's keys. A cell's `[model]` section has the cell's grid levels in place.
#[derive(Debug, Clone)]
pub struct Keys<'a> {
    /// The section itself.
    pub(super) section: Field<'a>,
    pub(super) fields: Vec<Field<'a>>,
}

impl<'a> Keys<'a> {
    pub(super) fn of(section: Field<'a>) -> Result<Self, Problem> {
        Ok(Self { section, fields: section.table()? })
    }

    /// Refuses any key but the `known` ones, naming the nearest of those.
    pub fn allow(&self, known: &[&str]) -> Result<(), Problem> {
        self.allow_with_hint(known, "")
    }

    /// [`Self::allow`], with a `hint` after the list of keys.
    pub fn allow_with_hint(&self, known: &[&str], hint: &str) -> Result<(), Problem> {
        let Some(unknown) = self.fields.iter().find(|field| !known.contains(&field.key())) else {
            return Ok(());
        };
        let key = unknown.key();
        let remedy = if super::settings::KEYS.contains(&key) {
            format!("move `{key}` to the top of the file, above the first [section]")
        } else {
            let guess = nearest(key, known.iter().copied()).unwrap_or_default();
            format!("did you mean `{guess}`? The keys here are {}{hint}", known.join(", "))
        };
        Err(unknown.problem(format!("unknown key `{key}`"), remedy))
    }

    /// The value under `key`, if the user gave one.
    pub fn get(&self, key: &str) -> Option<Field<'a>> {
        self.fields.iter().find(|field| field.key() == key).copied()
    }

    /// The value under `key`. `example` is a value to suggest when there is none.
    pub fn require(&self, key: &str, example: &str) -> Result<Field<'a>, Problem> {
        self.get(key).ok_or_else(|| {
            let place = match self.section.key() {
                "" => "at the top of the file".into(),
                section => format!("under [{section}]"),
            };
            let remedy = format!("add a line such as `{key} = {example}` {place}");
            self.section.problem(format!("`{key}` is missing"), remedy)
        })
    }

    /// The value under `key` as `read` gives it, or else `default`.
    pub fn or<T>(
        &self,
        key: &str,
        default: T,
        read: impl FnOnce(Field<'a>) -> Result<T, Problem>,
    ) -> Result<T, Problem> {
        self.get(key).map_or(Ok(default), read)
    }

    /// A problem at the line of `key`, or of the section when the key was left to its default.
    pub fn problem(
        &self,
        key: &str,
        message: impl Into<String>,
        remedy: impl Into<String>,
    ) -> Problem {
        self.get(key).unwrap_or(self.section).problem(message, remedy)
    }

    /// Every key.
    pub fn fields(&self) -> &[Field<'a>] {
        &self.fields
    }
}
