//! Cells listed one by one, as `[[cells]]` or in the CSV file that `cells` names.

use std::collections::HashMap;

use super::document::{Item, Value};
use super::{Field, Source, Written};
use crate::table::{Entry, Listing};
use crate::text::grouped;
use crate::{Problem, limits};

/// The listed cells, all with the same keys.
#[derive(Debug)]
pub(super) struct Listed {
    /// The file that the items' lines are in.
    file: String,
    keys: Vec<String>,
    /// Each cell's line, and its value of each key.
    rows: Vec<(usize, Vec<Item>)>,
}

impl Listed {
    /// One cell with no keys, which the grid is crossed with when no cells are listed.
    pub(super) fn none() -> Self {
        Self { file: String::new(), keys: Vec::new(), rows: vec![(1, Vec::new())] }
    }

    pub(super) fn read(cells: Field<'_>) -> Result<Self, Problem> {
        let listed = match cells.written() {
            Written::Text(_) => Self::of_file(cells)?,
            Written::List(tables) if !tables.is_empty() => Self::of_tables(cells, &tables)?,
            Written::Table(_) => {
                let remedy = "begin each cell with [[cells]], in double brackets";
                return Err(cells.problem("[cells] is a single section", remedy));
            }
            _ => return Err(cells.expected("a [[cells]] section for each cell, or a CSV file")),
        };
        if listed.keys.is_empty() {
            return Err(cells.problem("the cells have no keys", "add lines such as `n = 10`"));
        }
        if listed.len() > limits::CELLS {
            let message = format!("more than {} cells are listed", grouped(limits::CELLS as u64));
            return Err(cells.problem(message, "list fewer, or split the experiment"));
        }
        listed.check_distinct(cells.source).map(|()| listed)
    }

    pub(super) fn len(&self) -> usize {
        self.rows.len()
    }

    pub(super) fn keys(&self) -> &[String] {
        &self.keys
    }

    /// The level of each key in the cell listed at `row`.
    pub(super) fn levels<'a>(&'a self, source: &'a Source, row: usize) -> Vec<Field<'a>> {
        let field = |(key, item): (&'a String, _)| Field { source, file: &self.file, key, item };
        self.keys.iter().zip(&self.rows[row].1).map(field).collect()
    }

    fn of_file(cells: Field<'_>) -> Result<Self, Problem> {
        let (path, file) = cells.file()?;
        let Listing { keys, rows } = Listing::read(path, file.bytes())?;
        let value = |entry| match entry {
            Entry::Boolean(value) => Value::Boolean(value),
            Entry::Integer(value) => Value::Integer(value),
            Entry::Float(value) => Value::Float(value),
            Entry::Text(text) => Value::Text(text),
        };
        let row = |(line, entries): (usize, Vec<Entry>)| {
            (line, entries.into_iter().map(|entry| Item { line, value: value(entry) }).collect())
        };
        Ok(Self { file: path.into(), keys, rows: rows.into_iter().map(row).collect() })
    }

    fn of_tables<'a>(cells: Field<'a>, tables: &[Field<'a>]) -> Result<Self, Problem> {
        let fields = |table: Field<'a>| {
            table.table().map_err(|_| table.expected("a [[cells]] section for each cell"))
        };
        let keys: Vec<String> = fields(tables[0])?.iter().map(|field| field.key.into()).collect();
        let row = |&table: &Field<'a>| {
            const SAME: &str = "give every listed cell the same keys";
            let given = fields(table)?;
            if let Some(extra) = given.iter().find(|field| !keys.iter().any(|k| k == field.key)) {
                let message = format!("this cell has `{}`, which the first lacks", extra.key);
                return Err(extra.problem(message, SAME));
            }
            let item =
                |key: &String| match given.iter().find(|field| field.key == key) {
                    Some(field) => Ok(field.item.clone()),
                    None => Err(table
                        .problem(format!("this cell lacks `{key}`, which the first has"), SAME)),
                };
            Ok((table.item.line, keys.iter().map(item).collect::<Result<_, _>>()?))
        };
        if keys.len() > limits::GRID_KEYS {
            return Err(super::cells::too_many_keys(cells));
        }
        let rows = tables.iter().map(row).collect::<Result<_, _>>()?;
        Ok(Self { file: cells.file.into(), keys, rows })
    }

    fn check_distinct(&self, source: &Source) -> Result<(), Problem> {
        let mut seen = HashMap::new();
        for (row, &(line, _)) in self.rows.iter().enumerate() {
            let levels: Vec<_> = self.levels(source, row).into_iter().map(Field::level).collect();
            if let Some(first) = seen.insert(levels, line) {
                let message = format!("this cell is listed twice; it is also on line {first}");
                return Err(Problem::new(&self.file, Some(line), message, "remove one of them"));
            }
        }
        Ok(())
    }
}
