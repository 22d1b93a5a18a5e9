//! The entries of `[data]`, `[methods]` and `[truth]`, parsed.

use std::collections::{HashMap, HashSet};

use replicarlo_common::experiment::{Experiment, Field, Written};
use replicarlo_common::text::{abridged, grouped, printable_line};
use replicarlo_common::{Problem, limits};

use super::parameters;
use crate::check::Checker;
use crate::error::Error;
use crate::functions::is_drawing;
use crate::syntax::{Expr, Kind, Span, parse};
use crate::value::Value;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Section {
    Data,
    Methods,
    Truth,
}

impl Section {
    /// In the order in which they are checked.
    pub(super) const ALL: [Self; 3] = [Self::Data, Self::Methods, Self::Truth];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Data => "data",
            Self::Methods => "methods",
            Self::Truth => "truth",
        }
    }
}

/// One line of a section.
pub(super) struct Entry<'a> {
    pub(super) section: Section,
    pub(super) field: Field<'a>,
    /// Its place among all entries, in the order of the file.
    pub(super) number: usize,
    /// Absent for a plain number or list.
    expr: Option<Expr>,
}

/// Every entry, in the order of the file.
pub(super) fn read(experiment: &Experiment) -> Result<Vec<Entry<'_>>, Problem> {
    let (mut entries, mut bytes) = (Vec::new(), 0);
    for table in experiment.top().fields() {
        let Some(section) = Section::ALL.into_iter().find(|s| s.name() == table.key()) else {
            continue;
        };
        for field in table.table()? {
            bytes += field.text().map_or(0, str::len);
            if entries.len() == limits::FORMULA_ENTRIES || bytes > limits::FORMULA_BYTES {
                let [most, bytes] =
                    [limits::FORMULA_ENTRIES, limits::FORMULA_BYTES].map(|n| grouped(n as u64));
                let message = format!("a model may have {most} entries, of {bytes} bytes in all");
                return Err(field.problem(message, "join entries, as the columns of a matrix"));
            }
            parameters::require_name(field)?;
            let mut entry = Entry { section, field, number: entries.len(), expr: None };
            if let Written::Text(text) = field.written() {
                entry.expr = Some(parse(text).map_err(|error| entry.problem(error))?);
            }
            entries.push(entry);
        }
    }
    Ok(entries)
}

/// Numbers the calls that draw in the order in which they begin, whether or not a cell makes them.
pub(super) fn streams(entries: &[Entry<'_>]) -> Result<HashMap<(usize, Span), usize>, Problem> {
    let mut streams = HashMap::new();
    for entry in entries {
        entry.visit(|expr| {
            if matches!(&expr.kind, Kind::Call { function, .. } if is_drawing(function)) {
                streams.insert((entry.number, expr.span), streams.len());
            }
        });
        if streams.len() > limits::FORMULA_DRAWING_CALLS {
            let most = grouped(limits::FORMULA_DRAWING_CALLS as u64);
            let remedy = "draw several variables in one call, as the columns of a matrix";
            return Err(entry.field.problem(format!("more than {most} calls draw"), remedy));
        }
    }
    Ok(streams)
}

/// Every name that an expression uses as a variable.
pub(super) fn mentioned(entries: &[Entry<'_>]) -> HashSet<String> {
    let mut names = HashSet::new();
    for entry in entries {
        entry.visit(|expr| {
            if let Kind::Name(name) = &expr.kind {
                names.insert(name.clone());
            }
        });
    }
    names
}

impl<'a> Entry<'a> {
    pub(super) fn name(&self) -> &'a str {
        self.field.key()
    }

    /// The whole expression.
    pub(super) fn span(&self) -> Span {
        self.expr.as_ref().map(|expr| expr.span).unwrap_or_default()
    }

    pub(super) fn check(&self, checker: &mut Checker) -> Result<Value, Problem> {
        checker.recorder.entry = self.number;
        match (&self.expr, self.field.written()) {
            (Some(expr), _) => checker.value(expr).map_err(|error| self.problem(error)),
            (None, Written::Table(_)) => Err(self
                .field
                .expected("an expression in quotes; a name with a dot in it needs quotes too")),
            (None, _) => parameters::value(checker, self.field),
        }
    }

    fn visit(&self, mut visitor: impl FnMut(&Expr)) {
        self.expr.iter().for_each(|expr| expr.visit(&mut visitor));
    }

    /// `error`, with the expression shown and the place marked beneath it.
    pub(super) fn problem(&self, Error { span, message, remedy }: Error) -> Problem {
        /// The characters shown on each side of the place, and of the place itself.
        const SHOWN: usize = 40;
        let Written::Text(text) = self.field.written() else {
            return self.field.problem(format!("in `{}`: {message}", self.name()), remedy);
        };
        let first_line = |text: &str| printable_line(text.lines().next().unwrap_or_default());
        let end = text.floor_char_boundary(span.end);
        let line = text[..span.start].rsplit('\n').next().unwrap_or_default();
        let kept = line.char_indices().rev().nth(SHOWN).map_or(0, |(at, _)| at);
        let before = [if kept > 0 { "…" } else { "" }, &printable_line(&line[kept..])].concat();
        let marked = first_line(&text[span.start..end]).chars().count().clamp(1, SHOWN);
        let rest = first_line(&text[span.start..]);
        let (indent, marks) = (" ".repeat(before.chars().count()), "^".repeat(marked));
        let column = text[..span.start].chars().count() + 1;
        self.field.problem(
            format!("in `{}`, at column {column}: {message}", self.name()),
            format!("{remedy}\n    {before}{}\n    {indent}{marks}", abridged(&rest, 2 * SHOWN)),
        )
    }
}
