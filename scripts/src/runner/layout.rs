//! What the values of a row are, from `@columns` or `@fields`.

use std::collections::HashMap;
use std::sync::Arc;

use replicarlo_common::label::Label;
use replicarlo_common::limits;
use replicarlo_common::rows::Record;
use replicarlo_common::text::{abridged, grouped};

use super::protocol::{Violation, unescape};

/// What a column can be of an outcome.
pub(super) const FIELDS: [&str; 8] =
    ["estimate", "se", "df", "lower", "upper", "truth", "p", "statistic"];
/// Under `@columns` only these are suffixes, so an outcome may be called `t.p` there.
const SUFFIXES: usize = 6;

/// From a number for each of the [`FIELDS`].
#[inline(always)]
pub(super) fn record_of(numbers: [Option<f64>; 8]) -> Record {
    let [estimate, se, df, lower, upper, truth, p, statistic] = numbers;
    Record { estimate, se, df, lower, upper, truth, p, statistic }
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Layout {
    pub(super) width: usize,
    pub(super) outcomes: Vec<Columns>,
    pub(super) remarks: Vec<Remark>,
    /// Why rows of these columns count as failures.
    pub(super) flaw: Option<String>,
}

/// One outcome's columns.
#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Columns {
    pub(super) name: Arc<str>,
    pub(super) label: Label,
    /// The position in a row of each of its [`FIELDS`].
    pub(super) positions: [Option<usize>; 8],
    /// Its element's name, if R gave it as a named vector of one element.
    pub(super) alone: Option<Arc<str>>,
}

/// A column whose text, unless missing, is a method's failure or warning.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Remark {
    pub(super) method: Arc<str>,
    pub(super) is_failure: bool,
    pub(super) position: usize,
}

#[derive(Default)]
struct Builder {
    layout: Layout,
    places: HashMap<Arc<str>, usize>,
}

impl Layout {
    /// From `NAME` or `NAME.FIELD` for each column.
    pub(super) fn of_columns<'a>(
        columns: impl Iterator<Item = &'a str>,
    ) -> Result<Self, Violation> {
        let mut builder = Builder::default();
        for column in columns.map(unescape) {
            let suffixed = column.rsplit_once('.').and_then(|(name, suffix)| {
                Some((name, FIELDS[..SUFFIXES].iter().position(|&field| field == suffix)?))
            });
            let (name, field) = suffixed.unwrap_or((&column, 0));
            builder.add(name, Label::default(), field)?;
        }
        Ok(builder.layout)
    }

    /// From a name, a method, a term and a field for each column.
    pub(super) fn of_fields<'a>(words: impl Iterator<Item = &'a str>) -> Result<Self, Violation> {
        let (mut builder, mut words) = (Builder::default(), words.map(unescape));
        while let Some(name) = words.next() {
            let [Some(method), Some(term), Some(field)] = [(); 3].map(|()| words.next()) else {
                return Err("@fields needs a name, a method, a term and a field a column".into());
            };
            let [method, term] =
                [&method, &term].map(|word| Some(&**word).filter(|w| !w.is_empty()));
            match (FIELDS.iter().position(|&known| known == field), &*field, method) {
                (Some(field), ..) => {
                    let label = Label::new(method, term);
                    builder.add(
                        &if name.is_empty() { label.name() } else { name },
                        label,
                        field,
                    )?;
                }
                (None, "error" | "warning", Some(method)) => {
                    builder.remark(method, field == "error")?
                }
                _ => {
                    let (field, known) = (abridged(&field, 60), FIELDS.join(", "));
                    return Err(format!(
                        "`{field}` is none of the fields {known}, nor a method's error or warning"
                    ));
                }
            }
        }
        Ok(builder.layout)
    }

    /// The same, given each lone element's outcome and name in turn.
    pub(super) fn with_lone_elements(&self, words: &[String]) -> Self {
        let names: HashMap<_, _> = words.as_chunks().0.iter().map(|[a, b]| (&**a, b)).collect();
        let mut layout = self.clone();
        for outcome in &mut layout.outcomes {
            let name = names.get(&*outcome.name);
            outcome.alone = name.map(|name| abridged(name, limits::NAME_BYTES).into());
        }
        layout
    }
}

impl Builder {
    fn add(&mut self, name: &str, label: Label, field: usize) -> Result<(), Violation> {
        let (position, layout) = (self.next_position()?, &mut self.layout);
        let place = *self.places.entry(name.into()).or_insert_with_key(|name| {
            let (name, label) = (name.clone(), label.clone());
            layout.outcomes.push(Columns { name, label, ..Columns::default() });
            layout.outcomes.len() - 1
        });
        let outcome = &mut layout.outcomes[place];
        let flaw = match outcome.positions[field].replace(position) {
            None if name.is_empty() => Some("has no name"),
            None if name.len().max(label.name().len()) > limits::NAME_BYTES => {
                Some("has too long a name")
            }
            None if outcome.label == label => None,
            _ => Some("is given twice"),
        };
        if let Some(flaw) = flaw {
            layout.flaw.get_or_insert(format!("the outcome `{}` {flaw}", abridged(name, 100)));
        }
        if layout.outcomes.len() > limits::OUTCOMES { Err(too_wide()) } else { Ok(()) }
    }

    fn remark(&mut self, method: &str, is_failure: bool) -> Result<(), Violation> {
        let position = self.next_position()?;
        self.layout.remarks.push(Remark { method: method.into(), is_failure, position });
        Ok(())
    }

    fn next_position(&mut self) -> Result<usize, Violation> {
        self.layout.width += 1;
        if self.layout.width > limits::SCRIPT_COLUMNS {
            Err(too_wide())
        } else {
            Ok(self.layout.width - 1)
        }
    }
}

fn too_wide() -> Violation {
    format!("a row has more than {} outcomes", grouped(limits::OUTCOMES as u64))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names(layout: &Layout) -> Vec<&str> {
        layout.outcomes.iter().map(|outcome| &*outcome.name).collect()
    }

    #[test]
    fn columns_group_into_outcomes() {
        let columns = ["a.se", "p.value", "a", "b.se.estimate", "a.p"];
        let layout = Layout::of_columns(columns.into_iter()).unwrap();
        assert_eq!(names(&layout), ["a", "p.value", "b.se", "a.p"]);
        assert_eq!(layout.outcomes[0].positions[..3], [Some(2), Some(0), None]);
        let twice = Layout::of_columns(["a", "a.estimate"].into_iter()).unwrap();
        assert_eq!(twice.flaw.unwrap(), "the outcome `a` is given twice");
    }

    #[test]
    fn fields_name_outcomes_after_their_methods_and_terms() {
        let of = |words: &str| Layout::of_fields(words.split(','));
        let layout = of(",ols,x,estimate,,ols,,error,,ols,x,p,t,,,p").unwrap();
        assert_eq!(names(&layout), ["ols_x", "t"]);
        assert_eq!(layout.outcomes[0].label, Label::new(Some("ols"), Some("x")));
        assert_eq!((layout.remarks[0].position, layout.width), (1, 4));
        let clash = of(",a_b,c,estimate,,a,b_c,se").unwrap();
        assert_eq!(clash.flaw.unwrap(), "the outcome `a_b_c` is given twice");
        assert!(of("a,,").unwrap_err().contains("needs a name"));
        assert!(of("a,,,error").unwrap_err().contains("none of the fields"));
    }
}
