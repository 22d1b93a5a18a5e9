//! Choosing cells by their levels, as `--cell 'n=50,rho=0'` does.

use serde_json::Value;

use super::Experiment;
use crate::text::{abridged, nearest, printable_line};

/// The most that a message shows of a list of keys or levels.
const LISTED_BYTES: usize = 600;

/// Why some text chooses no cell.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum NoCell {
    /// It is neither a cell's number nor `key=level`.
    #[error("`{0}` does not choose cells; write a key and its level, as in `n=50,rho=0`")]
    Unreadable(String),
    /// A number beyond the last cell.
    #[error("there is no cell {number}; give a number from 0 to {last}")]
    Number {
        /// The number given.
        number: usize,
        /// The last cell's.
        last: usize,
    },
    /// The experiment has neither listed cells nor a grid.
    #[error("the experiment has only one cell, with no key `{0}`; leave out the choice of cells")]
    NoKeys(String),
    /// A key that the cells lack.
    #[error("the cells have no key `{key}`; did you mean `{guess}`? Their keys are {keys}")]
    Key {
        /// The key given.
        key: String,
        /// The nearest that exists.
        guess: String,
        /// All that exist.
        keys: String,
    },
    /// A level that no cell has.
    #[error("no cell has {key} = {level}; the levels of `{key}` are {levels}")]
    Level {
        /// The key given.
        key: String,
        /// The level given.
        level: String,
        /// All that exist.
        levels: String,
    },
    /// Each level exists, but no listed cell has them all.
    #[error("no cell has all of `{0}`; `replicarlo check` lists the cells")]
    Combination(String),
}

/// A key, by its place among the cells' keys, and one level of it.
struct Condition<'a> {
    key: usize,
    level: &'a str,
    /// Whether any cell has it.
    met: bool,
}

impl Experiment {
    /// The cells that meet any of `choices`, in order; all of them if there are no choices.
    ///
    /// A choice is a cell's number, or conditions such as `n=50,rho=0` that must all hold. A key
    /// that is named twice may have either level.
    pub fn choose_cells(&self, choices: &[impl AsRef<str>]) -> Result<Vec<usize>, NoCell> {
        let mut chosen = vec![choices.is_empty(); self.cells];
        for choice in choices {
            self.meeting(choice.as_ref())?.into_iter().for_each(|cell| chosen[cell] = true);
        }
        Ok((0..self.cells).filter(|&cell| chosen[cell]).collect())
    }

    fn meeting(&self, choice: &str) -> Result<Vec<usize>, NoCell> {
        if let Ok(number) = choice.trim().parse() {
            let last = self.cells - 1;
            return if number <= last {
                Ok(vec![number])
            } else {
                Err(NoCell::Number { number, last })
            };
        }
        let keys = self.grid_keys();
        let conditions = parts(choice).map(|part| Condition::read(part, &keys));
        let mut conditions = conditions.collect::<Result<Vec<_>, _>>()?;
        conditions.sort_by_key(|condition| condition.key);
        let mut meets = |&cell: &usize| {
            let (levels, mut all) = (self.levels(cell), true);
            for alternatives in conditions.chunk_by_mut(|a, b| a.key == b.key) {
                let (level, mut any) = (levels[alternatives[0].key].level(), false);
                for condition in alternatives.iter_mut().filter(|c| spells(c.level, &level)) {
                    (condition.met, any) = (true, true);
                }
                all &= any;
            }
            all
        };
        let cells: Vec<_> = (0..self.cells).filter(|cell| meets(cell)).collect();
        match conditions.iter().find(|condition| !condition.met) {
            Some(&Condition { key, level, .. }) => Err(NoCell::Level {
                key: shown(&keys[key]),
                level: shown(level),
                levels: self.levels_of(key),
            }),
            None if cells.is_empty() => Err(NoCell::Combination(shown(choice))),
            None => Ok(cells),
        }
    }

    fn levels_of(&self, key: usize) -> String {
        let mut seen = std::collections::HashSet::new();
        let levels = (0..self.cells).map(|cell| self.levels(cell)[key].level().to_string());
        let levels: Vec<_> = levels.filter(|level| seen.insert(level.clone())).collect();
        shown(&levels.join(", "))
    }
}

impl<'a> Condition<'a> {
    fn read(part: &'a str, keys: &[String]) -> Result<Self, NoCell> {
        let (key, level) = part.split_once('=').ok_or_else(|| NoCell::Unreadable(shown(part)))?;
        let (key, level) = (key.trim(), level.strip_prefix('=').unwrap_or(level).trim());
        let Some(place) = keys.iter().position(|own| own == key) else {
            return Err(match nearest(key, keys.iter().map(String::as_str)) {
                Some(guess) => NoCell::Key {
                    key: shown(key),
                    guess: shown(guess),
                    keys: shown(&keys.join(", ")),
                },
                None => NoCell::NoKeys(shown(key)),
            });
        };
        Ok(Self { key: place, level, met: false })
    }
}

/// `choice`, cut at the commas that stand outside brackets and quotes.
fn parts(choice: &str) -> impl Iterator<Item = &str> {
    let (mut depth, mut quote) = (0usize, None);
    choice.split(move |c| {
        match (c, quote) {
            (_, Some(open)) => quote = Some(open).filter(|&open| open != c),
            ('"' | '\'', None) => quote = Some(c),
            ('[' | '(' | '{', None) => depth += 1,
            (']' | ')' | '}', None) => depth = depth.saturating_sub(1),
            _ => {}
        }
        c == ',' && depth == 0 && quote.is_none()
    })
}

/// Whether `text` is a way to write `level`: `0.50` is `0.5`, and a text needs no quotes.
fn spells(text: &str, level: &Value) -> bool {
    let unquoted = |quote| text.strip_prefix(quote)?.strip_suffix(quote);
    match level {
        Value::Number(number) => text.replace('_', "").parse().ok() == number.as_f64(),
        Value::Bool(flag) => text.eq_ignore_ascii_case(&flag.to_string()),
        Value::String(own) => {
            own == text || own == unquoted('"').or(unquoted('\'')).unwrap_or(text)
        }
        Value::Array(items) => {
            let inner = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
            let inner: Vec<_> = inner.into_iter().flat_map(parts).map(str::trim).collect();
            text == level.to_string().as_str()
                || inner.len() == items.len()
                    && inner.iter().zip(items).all(|(text, item)| spells(text, item))
        }
        _ => serde_json::from_str(text).is_ok_and(|given: Value| given == *level),
    }
}

fn shown(text: &str) -> String {
    printable_line(&abridged(text, LISTED_BYTES))
}
