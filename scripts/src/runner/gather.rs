//! Turns a program's rows, whose outcomes may come and go, into columns.

use std::collections::HashMap;
use std::sync::Arc;

use replicarlo_common::limits;
use replicarlo_common::rows::{Message, Outcome, Rows};
use replicarlo_common::text::{abridged, grouped};
use replicarlo_numerics::distribution::t_critical;

use super::protocol::{Layout, Value, Violation};

/// The rows of consecutive replicates so far. They depend on nothing but those replicates.
pub(super) struct Gatherer {
    /// A column is padded only when it is next written to, and at the end.
    rows: Rows,
    places: HashMap<Arc<str>, usize>,
    /// The last layout used, with the place in `rows` of each of its outcomes.
    placed: Option<(Arc<Layout>, Vec<usize>)>,
    critical: CriticalValues,
    message_bytes: usize,
    /// The traceback of the first failure.
    pub(super) detail: Option<String>,
}

impl Gatherer {
    pub(super) fn new(start: u64, alpha: f64) -> Self {
        Self {
            rows: Rows { start, ..Rows::default() },
            places: HashMap::new(),
            placed: None,
            critical: CriticalValues { upper_tail: alpha / 2.0, by_df: HashMap::new() },
            message_bytes: 0,
            detail: None,
        }
    }

    /// The replicate whose row is due.
    pub(super) fn next(&self) -> u64 {
        self.rows.range().end
    }

    /// The size that the finished rows would have.
    pub(super) fn bytes(&self) -> usize {
        let columns = self.rows.outcomes.iter().flat_map(Outcome::columns);
        8 * self.rows.len * columns.filter(|column| !column.is_empty()).count() + self.message_bytes
    }

    /// Counts a warning of the replicate that is due.
    pub(super) fn warn(&mut self, text: &str) {
        let message = self.message(text);
        let own = self.rows.warnings.iter().rev().take_while(|w| w.replicate == message.replicate);
        let room = own.clone().count() < limits::REPLICATE_WARNINGS;
        if room && !own.clone().any(|warning| *warning == message) {
            self.message_bytes += message.text.len();
            self.rows.warnings.push(message);
        }
    }

    /// Forgets the warnings of an attempt that did not finish.
    pub(super) fn abandon(&mut self) {
        let next = self.next();
        while self.rows.warnings.pop_if(|warning| warning.replicate == next).is_some() {}
    }

    pub(super) fn fail(&mut self, text: &str, detail: String) {
        let message = self.message(if text.is_empty() { "(no message)" } else { text });
        self.message_bytes += message.text.len();
        self.rows.failures.push(message);
        self.detail.get_or_insert(detail);
        self.rows.len += 1;
    }

    pub(super) fn add(&mut self, layout: &Arc<Layout>, values: &[Value]) -> Result<(), Violation> {
        if values.len() != layout.width {
            let (given, wanted) = (values.len(), layout.width);
            return Err(format!("a row has {given} values, where @columns named {wanted}"));
        }
        if let Some(flaw) = layout.flaw.clone().or_else(|| negative_se(layout, values)) {
            self.fail(&flaw, String::new());
            return Ok(());
        }
        let places = match self.placed.take() {
            Some((placed, places)) if Arc::ptr_eq(&placed, layout) => places,
            _ => layout
                .outcomes
                .iter()
                .map(|(name, _)| self.place(name))
                .collect::<Result<_, _>>()?,
        };
        for ((_, positions), &place) in layout.outcomes.iter().zip(&places) {
            let fields = positions.map(|position| position.map(|at| values[at]));
            let columns = self.rows.outcomes[place].columns_mut();
            for (column, number) in columns.into_iter().zip(self.critical.columns(fields)) {
                if let Some(number) = number {
                    column.resize(self.rows.len, f64::NAN);
                    column.push(number);
                }
            }
        }
        self.placed = Some((layout.clone(), places));
        self.rows.len += 1;
        Ok(())
    }

    pub(super) fn finish(mut self) -> Rows {
        let columns = self.rows.outcomes.iter_mut().flat_map(Outcome::columns_mut);
        for column in columns.filter(|column| !column.is_empty()) {
            column.resize(self.rows.len, f64::NAN);
        }
        self.rows
    }

    fn place(&mut self, name: &Arc<str>) -> Result<usize, Violation> {
        if let Some(&place) = self.places.get(name) {
            return Ok(place);
        }
        let (place, first_replicate) = (self.rows.outcomes.len(), self.next());
        if place == limits::OUTCOMES {
            return Err(format!("the rows have more than {} outcomes", grouped(place as u64)));
        }
        self.rows.outcomes.push(Outcome {
            name: name.clone(),
            first_replicate,
            ..Outcome::default()
        });
        self.places.insert(name.clone(), place);
        Ok(place)
    }

    fn message(&self, text: &str) -> Message {
        Message { replicate: self.next(), text: abridged(text, limits::MESSAGE_BYTES).into_owned() }
    }
}

fn negative_se(layout: &Layout, values: &[Value]) -> Option<String> {
    let negative = |se: Option<usize>| se.is_some_and(|at| number(values[at]) < 0.0);
    let (name, _) = layout.outcomes.iter().find(|(_, [_, se, ..])| negative(*se))?;
    Some(format!("the outcome `{name}` has a negative `se`"))
}

fn number(value: Value) -> f64 {
    match value {
        Value::Number(number) => number,
        Value::Flag(flag) => flag.into(),
    }
}

/// Remembers t's critical values, which take microseconds each.
struct CriticalValues {
    upper_tail: f64,
    by_df: HashMap<u64, f64>,
}

impl CriticalValues {
    /// What an outcome's fields put in each of [`Outcome::columns`].
    fn columns(&mut self, fields: [Option<Value>; 6]) -> [Option<f64>; 6] {
        let [estimate, se, df, lower, upper, truth] = fields.map(|field| field.map(number));
        let [estimate, se, lower, upper] = match (fields, estimate, se, lower.or(upper)) {
            ([Some(Value::Flag(_)), None, None, None, None, None], ..) => {
                return [None, estimate, None, None, None, None];
            }
            // A missing value does not tell whether the outcome is a number or a boolean.
            (_, Some(estimate), None, None) if estimate.is_nan() => [None; 4],
            (_, Some(estimate), Some(se), None) => {
                let half_width = self.at(df.unwrap_or(f64::INFINITY)) * se;
                [estimate, se, estimate - half_width, estimate + half_width].map(Some)
            }
            _ => [estimate, se, lower, upper],
        };
        [estimate, None, se, lower, upper, truth]
    }

    fn at(&mut self, df: f64) -> f64 {
        // Welch's degrees of freedom never repeat.
        if self.by_df.len() > 1_000 {
            self.by_df.clear();
        }
        *self.by_df.entry(df.to_bits()).or_insert_with(|| t_critical(df, self.upper_tail))
    }
}
