//! The levels of factors, which rows hold only where they were hit.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::Arc;

use super::{Outcome, Rows};
use crate::label::Labels;

impl Rows {
    /// These rows with a `flag` for every level in `labels`: 1 where the factor had that level, 0
    /// where it had another, and missing where it had none.
    pub fn with_levels(&self, labels: &Labels) -> Cow<'_, Self> {
        let mut others: HashMap<&Arc<str>, Vec<f64>> = HashMap::new();
        for outcome in &self.outcomes {
            let Some(factor) = outcome.label.factor() else { continue };
            let given = others.entry(factor).or_insert_with(|| vec![f64::NAN; self.len]);
            let hits = given.iter_mut().zip(&outcome.flag).filter(|&(_, &flag)| flag == 1.0);
            hits.for_each(|(given, _)| *given = 0.0);
        }
        if others.is_empty() {
            return Cow::Borrowed(self);
        }
        let mut rows = self.clone();
        let places: HashMap<_, usize> = self.outcomes.iter().map(|o| &o.name).zip(0..).collect();
        for (name, label) in labels {
            let Some(given) = label.factor().and_then(|factor| others.get(factor)) else {
                continue;
            };
            match places.get(name) {
                Some(&place) => {
                    let own = &mut rows.outcomes[place].flag;
                    own.resize(self.len, f64::NAN);
                    let missed = own.iter_mut().zip(given).filter(|(own, _)| own.is_nan());
                    missed.for_each(|(own, given)| *own = *given);
                }
                None => {
                    let (name, label, flag) = (name.clone(), label.clone(), given.clone());
                    rows.outcomes.push(Outcome { name, label, flag, ..Outcome::default() });
                }
            }
        }
        Cow::Owned(rows)
    }
}
