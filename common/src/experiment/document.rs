//! TOML as a tree whose values remember their line.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::{depth, slips};
use crate::text::abridged;
use crate::{Problem, limits};

/// Sections whose values go to a model as they are, so that no later check would find a slip.
const UNCHECKED_SECTIONS: [&str; 3] = ["parameters", "grid", "cells"];
const MOST_NOTICES: usize = 10;

/// A value and where it stands.
#[derive(Debug, Clone)]
pub(super) struct Item {
    pub(super) line: usize,
    pub(super) value: Value,
}

#[derive(Debug, Clone)]
pub(super) enum Value {
    Boolean(bool),
    /// Wider than TOML requires, so that every 64-bit seed can be written.
    Integer(i128),
    Float(f64),
    Text(String),
    List(Vec<Item>),
    Table(Vec<(String, Item)>),
}

pub(super) struct Document {
    /// Those at the top level, in the order written.
    pub(super) entries: Vec<(String, Item)>,
    /// What is valid TOML, but probably not what was meant.
    pub(super) notices: Vec<String>,
}

pub(super) fn parse(path: &str, text: &str) -> Result<Document, Problem> {
    let text = text.trim_start_matches('\u{feff}');
    let line_ends = text.match_indices('\n').map(|(offset, _)| offset).collect();
    let reader = Reader { path, text, line_ends };
    if let Some(offset) = depth::too_deep(text) {
        let message = format!("lists and tables nest more than {} levels deep", limits::NESTING);
        let remedy = "flatten them, or put the values in a file";
        return Err(Problem::new(path, Some(reader.line(offset)), message, remedy));
    }
    let table = DeTable::parse(text).map_err(|error| reader.invalid(&error))?.into_inner();
    let mut notices = Vec::new();
    for (key, section) in &table {
        if UNCHECKED_SECTIONS.contains(&&**key.get_ref()) {
            reader.find_slips(key.get_ref(), section.get_ref(), &mut notices);
        }
    }
    Ok(Document { entries: reader.table(&table)?, notices })
}

struct Reader<'a> {
    path: &'a str,
    text: &'a str,
    line_ends: Vec<usize>,
}

impl Reader<'_> {
    fn line(&self, offset: usize) -> usize {
        self.line_ends.partition_point(|&end| end < offset) + 1
    }

    /// The line that holds `offset`, and the offset within it.
    fn line_around(&self, offset: usize) -> (&str, usize) {
        let index = self.line(offset) - 1;
        let start = index.checked_sub(1).map_or(0, |before| self.line_ends[before] + 1);
        let end = self.line_ends.get(index).copied().unwrap_or(self.text.len());
        (self.text[start..end].trim_end_matches('\r'), offset - start)
    }

    fn invalid(&self, error: &toml::de::Error) -> Problem {
        let offset = error.span().map(|span| span.start);
        let slip = offset.map(|at| self.line_around(at)).and_then(|(l, at)| slips::explain(l, at));
        let (what, remedy) = slip.unwrap_or_else(|| {
            let remedy =
                "write `key = value` once per key, with text in straight quotes and lists in brackets";
            (error.message().trim_end().into(), remedy.into())
        });
        let message = format!("this is not valid TOML: {what}");
        Problem::new(self.path, offset.map(|offset| self.line(offset)), message, remedy)
    }

    /// Looks in the `value` of `key` for ranges that are read as times, and names with dots that
    /// are read as tables.
    fn find_slips(&self, key: &str, value: &DeValue<'_>, notices: &mut Vec<String>) {
        match value {
            DeValue::Datetime(time) if let Some(remedy) = slips::range(&time.to_string()) => {
                let key = abridged(key, 60);
                note(notices, format!("`{key}` gets the text \"{time}\", a time of day; {remedy}"));
            }
            DeValue::Array(items) => {
                items.iter().for_each(|item| self.find_slips(key, item.get_ref(), notices));
            }
            DeValue::Table(table) => {
                for (key, item) in table {
                    let (name, value) = (key.get_ref(), item.get_ref());
                    let first = value.as_table().and_then(|inner| inner.keys().next());
                    if let Some(inner) = first.filter(|_| self.is_dotted(key.span().end)) {
                        let remedy = slips::dotted(name, inner.get_ref());
                        let (name, inner) = (abridged(name, 60), abridged(inner.get_ref(), 60));
                        let slip =
                            format!("`{name}.{inner}` makes `{name}` a table that holds `{inner}`");
                        note(notices, format!("{slip}; {remedy}, and for a table use braces"));
                    }
                    self.find_slips(name, value, notices);
                }
            }
            _ => {}
        }
    }

    /// Whether the key that ends at `end` goes on with a dot, and is not in a `[heading]`.
    fn is_dotted(&self, end: usize) -> bool {
        let (line, column) = self.line_around(end);
        line.get(column..).is_some_and(|rest| rest.starts_with('.'))
            && !line.trim_start().starts_with('[')
    }

    fn table(&self, table: &DeTable<'_>) -> Result<Vec<(String, Item)>, Problem> {
        let mut entries: Vec<_> = table.iter().collect();
        entries.sort_by_key(|(key, _)| key.span().start);
        entries
            .iter()
            .map(|(key, item)| Ok((key.get_ref().to_string(), self.item(item)?)))
            .collect()
    }

    fn item(&self, item: &Spanned<DeValue<'_>>) -> Result<Item, Problem> {
        let line = self.line(item.span().start);
        let unreadable = || {
            let remedy = "write it with an exponent, such as 1e40";
            Problem::new(self.path, Some(line), "this number is too large", remedy)
        };
        let value = match item.get_ref() {
            DeValue::Boolean(value) => Value::Boolean(*value),
            DeValue::Integer(digits) => Value::Integer(
                i128::from_str_radix(digits.as_str(), digits.radix()).map_err(|_| unreadable())?,
            ),
            DeValue::Float(digits) => {
                Value::Float(digits.as_str().parse().map_err(|_| unreadable())?)
            }
            DeValue::String(text) => Value::Text(text.to_string()),
            DeValue::Datetime(time) => Value::Text(time.to_string()),
            DeValue::Array(items) => {
                Value::List(items.iter().map(|item| self.item(item)).collect::<Result<_, _>>()?)
            }
            DeValue::Table(table) => Value::Table(self.table(table)?),
        };
        Ok(Item { line, value })
    }
}

fn note(notices: &mut Vec<String>, notice: String) {
    if notices.len() < MOST_NOTICES && !notices.contains(&notice) {
        notices.push(notice);
    }
}
