//! TOML as a tree whose values remember their line.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::Problem;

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

/// The top-level entries of `text`, in the order written.
pub(super) fn parse(path: &str, text: &str) -> Result<Vec<(String, Item)>, Problem> {
    let text = text.trim_start_matches('\u{feff}');
    let line_ends = text.match_indices('\n').map(|(offset, _)| offset).collect();
    let reader = Reader { path, line_ends };
    let table = DeTable::parse(text).map_err(|error| {
        Problem::new(
            path,
            error.span().map(|span| reader.line(span.start)),
            format!("this is not valid TOML: {}", error.message().trim_end()),
            "write `key = value` once per key, with text in straight quotes and lists in brackets",
        )
    })?;
    reader.table(table.get_ref())
}

struct Reader<'a> {
    path: &'a str,
    line_ends: Vec<usize>,
}

impl Reader<'_> {
    fn line(&self, offset: usize) -> usize {
        self.line_ends.partition_point(|&end| end < offset) + 1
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
