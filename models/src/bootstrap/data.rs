//! A column of the user's data, and what every cell needs of it.

use std::sync::{Arc, Mutex, PoisonError};

use replicarlo_common::experiment::{Field, Written};
use replicarlo_common::table::Table;
use replicarlo_common::text::{abridged, nearest};
use replicarlo_common::{Hash, Hasher, Problem};

use super::interval::quantile;

/// Made once for all the cells that use the column.
pub(super) struct Data {
    pub(super) values: Arc<Vec<f64>>,
    pub(super) mean: f64,
    pub(super) median: f64,
    /// The last identity that the values were added to, before and after. Cells with common
    /// random numbers all begin alike, so they need not each hash the values.
    identified: Mutex<Option<(Hash, Hasher)>>,
}

impl Data {
    /// Reads the `column` of the file that `data` names, and adds to `notices` any doubt about it.
    pub(super) fn read(
        data: Field<'_>,
        column: Option<Field<'_>>,
        notices: &mut Vec<String>,
    ) -> Result<Arc<Self>, Problem> {
        let (path, table) = (data.text()?, data.data_table()?);
        let index = match column {
            Some(column) => find_column(column, path, &table)?,
            None if table.width() == 1 => 0,
            None => {
                let message = format!("`{path}` has {} columns", table.width());
                let remedies = [format!("set `column` to {}", choices(&table))];
                let remedies = [&remedies[..], &table.notices(&[])].concat();
                return Err(data.problem(message, remedies.join("; ")));
            }
        };
        let read = table.derived(index, || {
            let values = table.shared_column(index)?;
            if values.iter().all(|&value| value == values[0]) {
                let message = format!("the data in `{path}` do not vary");
                return Err(
                    data.problem(message, "give a column with at least two different values")
                );
            }
            let mean = values.iter().sum::<f64>() / values.len() as f64;
            let median = quantile(&mut values.to_vec(), 0.5);
            Ok(Self { values, mean, median, identified: Mutex::default() })
        })?;
        notices.extend(table.notices(&[index]));
        Ok(read)
    }

    /// Data count by their numbers alone, so how the file was saved changes nothing.
    pub(super) fn identify(&self, identity: &mut Hasher) {
        let before = identity.finish();
        let mut identified = self.identified.lock().unwrap_or_else(PoisonError::into_inner);
        match &*identified {
            Some((known, after)) if *known == before => *identity = after.clone(),
            _ => *identified = Some((before, identity.text("data").floats(&self.values).clone())),
        }
    }
}

/// By its name, in any letter case if that is clear, or by its position from 1.
fn find_column(column: Field<'_>, path: &str, table: &Table) -> Result<usize, Problem> {
    let names = table.names().unwrap_or_default();
    let Written::Text(wanted) = column.written() else {
        // With names at hand, a position could be counted with or without the row labels.
        let position = column.size(1..=table.width()).ok().filter(|_| names.is_empty());
        return position
            .map(|from_one| from_one - 1)
            .ok_or_else(|| column.expected(&choices(table)));
    };
    let wanted = wanted.trim();
    if table.lone_name() == Some(wanted) {
        return Ok(table.width() - 1);
    }
    let alike = (0..names.len()).filter(|&i| names[i].to_lowercase() == wanted.to_lowercase());
    match (names.iter().position(|name| name == wanted), &*alike.collect::<Vec<_>>()) {
        (Some(index), _) | (None, &[index]) => Ok(index),
        _ => {
            let message = format!("`{path}` has no column named {:?}", abridged(wanted, 80));
            let remedy = match nearest(wanted, names.iter().map(String::as_str)) {
                Some(guess) => format!("did you mean {:?}? Give", abridged(guess, 80)),
                None => "the file has no header, so give".into(),
            };
            Err(column.problem(message, format!("{remedy} {}", choices(table))))
        }
    }
}

fn choices(table: &Table) -> String {
    match table.names() {
        Some(names) => format!("one of the names {}", abridged(&format!("{names:?}"), 300)),
        None => format!("a position from 1 to {}", table.width()),
    }
}
