//! One value of an experiment, read as the type that its key needs.

use std::ops::RangeInclusive;

use super::document::{Item, Value};
use super::{File, Source, slips};
use crate::Problem;
use crate::table::Table;
use crate::text::{abridged, grouped, nearest, printable_line};

/// A value with its key and line, so that any complaint about it can name the place.
#[derive(Debug, Clone, Copy)]
pub struct Field<'a> {
    pub(super) source: &'a Source,
    /// The file that the value was written in.
    pub(super) file: &'a str,
    pub(super) key: &'a str,
    pub(super) item: &'a Item,
}

/// A value of whichever type the user wrote.
#[derive(Debug, Clone)]
pub enum Written<'a> {
    /// `true` or `false`.
    Boolean(bool),
    /// A number with no decimal point or exponent.
    Integer(i128),
    /// Any other number, `inf` and `nan` included.
    Float(f64),
    /// A text, or a date.
    Text(&'a str),
    /// A list. Its elements carry the list's key.
    List(Vec<Field<'a>>),
    /// A table, in the order written.
    Table(Vec<Field<'a>>),
}

impl<'a> Field<'a> {
    /// The whole `document` of an experiment.
    pub(super) fn top(source: &'a Source, document: &'a Item) -> Self {
        Self { source, file: &source.path, key: "", item: document }
    }

    /// The key that the value stands under.
    pub fn key(self) -> &'a str {
        self.key
    }

    /// A problem at this value's line.
    pub fn problem(self, message: impl Into<String>, remedy: impl Into<String>) -> Problem {
        Problem::new(self.file, Some(self.item.line), message, remedy)
    }

    /// The value, for keys that take several types.
    pub fn written(self) -> Written<'a> {
        match &self.item.value {
            Value::Boolean(value) => Written::Boolean(*value),
            Value::Integer(value) => Written::Integer(*value),
            Value::Float(value) => Written::Float(*value),
            Value::Text(text) => Written::Text(text),
            Value::List(items) => {
                Written::List(items.iter().map(|item| Self { item, ..self }).collect())
            }
            Value::Table(entries) => Written::Table(
                entries.iter().map(|(key, item)| Self { key, item, ..self }).collect(),
            ),
        }
    }

    /// `true` or `false`.
    pub fn boolean(self) -> Result<bool, Problem> {
        match self.item.value {
            Value::Boolean(value) => Ok(value),
            _ => Err(self.expected("true or false, without quotes")),
        }
    }

    /// A finite number.
    pub fn number(self) -> Result<f64, Problem> {
        match self.item.value {
            Value::Integer(value) => Ok(value as f64),
            Value::Float(value) if value.is_finite() => Ok(value),
            _ => Err(self.expected("a finite number")),
        }
    }

    /// A finite number above zero.
    pub fn positive(self) -> Result<f64, Problem> {
        let value = self.number()?;
        if value > 0.0 { Ok(value) } else { Err(self.expected("a number above 0")) }
    }

    /// A whole number within `range`, however it is written: `1e6` will do.
    pub fn integer(self, range: RangeInclusive<u64>) -> Result<u64, Problem> {
        // Beyond 2^53 a float may not be the number that was typed.
        const EXACT: f64 = (1u64 << 53) as f64;
        let whole = match self.item.value {
            Value::Integer(value) => u64::try_from(value).ok(),
            Value::Float(value) if value.fract() == 0.0 && (0.0..EXACT).contains(&value) => {
                Some(value as u64)
            }
            _ => None,
        };
        whole.filter(|value| range.contains(value)).ok_or_else(|| {
            let (low, high) = (grouped(*range.start()), grouped(*range.end()));
            self.expected(&format!("a whole number from {low} to {high}"))
        })
    }

    /// [`Self::integer`] for sizes.
    pub fn size(self, range: RangeInclusive<usize>) -> Result<usize, Problem> {
        Ok(self.integer(*range.start() as u64..=*range.end() as u64)? as usize)
    }

    /// A text.
    pub fn text(self) -> Result<&'a str, Problem> {
        match &self.item.value {
            Value::Text(text) => Ok(text),
            _ => Err(self.expected("a text in quotes")),
        }
    }

    /// One of some named choices, in any letter case.
    pub fn choice<T: Copy>(self, choices: &[(&str, T)]) -> Result<T, Problem> {
        let names = || choices.iter().map(|(name, _)| *name);
        let all = || names().map(|name| format!("\"{name}\"")).collect::<Vec<_>>().join(", ");
        let text = self.text().map_err(|_| self.expected(&format!("one of {}", all())))?.trim();
        let found = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(text));
        found.map(|(_, choice)| *choice).ok_or_else(|| {
            let guess = nearest(text, names()).unwrap_or_default();
            let message = format!("`{}` cannot be {}", self.key, self.shown());
            self.problem(message, format!("did you mean \"{guess}\"? The choices are {}", all()))
        })
    }

    /// The elements of a list. A single value counts as a list of one.
    pub fn list(self) -> Vec<Field<'a>> {
        match self.written() {
            Written::List(elements) => elements,
            _ => vec![self],
        }
    }

    /// The entries of a table, in the order written.
    pub fn table(self) -> Result<Vec<Field<'a>>, Problem> {
        match self.written() {
            Written::Table(entries) => Ok(entries),
            _ => Err(self.expected(&format!("a table, such as a [{}] section", self.key))),
        }
    }

    /// The path that this text spells, and the file there.
    pub fn file(self) -> Result<(&'a str, &'a File), Problem> {
        let path = self.text()?;
        let file = self.source.files.get(path).ok_or_else(|| {
            let remedy = "give a path relative to the experiment file; \
                          through the API, send the file under exactly this path";
            let remedy = slips::windows_path(path).unwrap_or(remedy.into());
            let path = printable_line(path);
            self.problem(
                format!("`{}` names the file `{path}`, which is missing", self.key),
                remedy,
            )
        })?;
        Ok((path, file))
    }

    /// The table in the file that this text names. It is parsed once, however many cells ask.
    pub fn data_table(self) -> Result<Table, Problem> {
        self.file().and_then(|(path, file)| Table::of(path, file))
    }

    /// The value as results show it. `0.0` is `0`, so that how it was typed changes nothing.
    pub fn level(self) -> serde_json::Value {
        use serde_json::Value as Json;
        match self.written() {
            Written::Boolean(value) => value.into(),
            Written::Integer(value) => {
                i64::try_from(value).map_or((value as f64).into(), Json::from)
            }
            Written::Float(value) if value.fract() == 0.0 && value.abs() < 1e15 => {
                (value as i64).into()
            }
            Written::Float(value) if value.is_finite() => value.into(),
            Written::Float(value) => value.to_string().to_lowercase().into(),
            Written::Text(text) => text.into(),
            Written::List(elements) => elements.into_iter().map(Self::level).collect(),
            Written::Table(entries) => entries.iter().map(|e| (e.key, e.level())).collect(),
        }
    }

    /// The problem that this value is not `what` its key takes.
    pub fn expected(self, what: &str) -> Problem {
        let slip = match &self.item.value {
            Value::Text(text) => slips::range(text),
            Value::Table(entries) => entries.first().and_then(|(inner, _)| {
                let is_dotted = self.source.text.contains(&format!("{}.{inner}", self.key));
                is_dotted.then(|| slips::dotted(self.key, inner))
            }),
            _ => None,
        };
        let remedy = slip.map_or(format!("give {what}"), |slip| format!("give {what}; {slip}"));
        self.problem(format!("`{}` cannot be {}", self.key, self.shown()), remedy)
    }

    fn shown(self) -> String {
        match self.item.value {
            Value::Float(value) => format!("{value:?}").to_lowercase(),
            _ => abridged(&self.level().to_string(), 80).into_owned(),
        }
    }
}
