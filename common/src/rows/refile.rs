//! Puts the lone elements of a vector where they belong.
//!
//! In R, a selection that happens to have one element looks just like `coef(fit)[2]`. Rows file
//! both under the vector's own name, `b`, and note the element's name. Only a whole cell shows
//! whether other replicates gave `b[x1]`, and so whether the lone elements belong there too.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use super::{Outcome, Rows};
use crate::label::Label;
use crate::measure::Scan;
use crate::summary::{Forest, OutcomeSummary, Summary};

/// How one cell's rows are to be read.
#[derive(Debug)]
pub struct Refiling {
    vectors: HashMap<Arc<str>, Vector>,
    /// Every outcome afterwards, in an order that no portion affects.
    outcomes: Vec<(Arc<str>, Label)>,
}

/// An outcome that has elements too.
#[derive(Debug)]
struct Vector {
    name: Arc<str>,
    label: Label,
    /// Whether its elements are a method's terms, `ols_x1`, and not `b[x1]`.
    by_term: bool,
    /// Whether its elements are numbered from 1, so that one with no name is the first.
    numbered: bool,
}

impl Refiling {
    /// `None` for nearly every cell, and `scan` is then not called.
    pub fn find<E>(summary: &Summary, scan: &mut Scan<'_, E>) -> Result<Option<Self>, E> {
        let vectors = vectors(summary);
        if vectors.is_empty() {
            return Ok(None);
        }
        let mut homes: HashMap<_, BTreeMap<_, _>> = HashMap::new();
        scan(&mut |rows| {
            for outcome in &rows.outcomes {
                let Some(vector) = vectors.get(&outcome.name) else { continue };
                let own = homes.entry(outcome.name.clone()).or_default();
                own.extend(vector.homes(outcome, rows).map(|(_, home)| home));
            }
        })?;
        let known: HashSet<_> = summary.outcomes().iter().map(|outcome| outcome.name()).collect();
        let mut outcomes = Vec::new();
        for outcome in summary.outcomes() {
            let (name, label) = (outcome.name(), outcome.label());
            match homes.remove(name) {
                Some(own) => outcomes.extend(
                    own.into_iter().filter(|(home, _)| home == name || !known.contains(home)),
                ),
                None => outcomes.push((name.clone(), label.clone())),
            }
        }
        Ok(Some(Self { vectors, outcomes }))
    }

    /// `rows`, with each lone element under its own name.
    pub fn apply(&self, rows: &Rows) -> Rows {
        let blank = |(name, label): &(Arc<str>, Label)| Outcome {
            name: name.clone(),
            label: label.clone(),
            ..Outcome::default()
        };
        let mut outcomes: Vec<_> = self.outcomes.iter().map(blank).collect();
        let places: HashMap<_, usize> =
            self.outcomes.iter().map(|(name, _)| name).zip(0..).collect();
        let mut copy = |from: &Outcome, at: usize, home: &Arc<str>| {
            let Some(&place) = places.get(home) else { return };
            for (to, from) in outcomes[place].all_columns_mut().into_iter().zip(from.all_columns())
            {
                if let Some(&number) = from.get(at).filter(|number| !number.is_nan()) {
                    to.resize(rows.len, f64::NAN);
                    to[at] = number;
                }
            }
        };
        for outcome in &rows.outcomes {
            match self.vectors.get(&outcome.name) {
                Some(vector) => {
                    vector.homes(outcome, rows).for_each(|(at, home)| copy(outcome, at, &home.0))
                }
                None => (0..rows.len).for_each(|at| copy(outcome, at, &outcome.name)),
            }
        }
        let Rows { start, len, failures, warnings, by_method, .. } = rows;
        let (failures, warnings, by_method) =
            (failures.clone(), warnings.clone(), by_method.clone());
        Rows { start: *start, len: *len, outcomes, failures, warnings, by_method }
    }

    /// The summary of the rows that `scan` gives, once they are refiled.
    pub fn summarise<E>(&self, scan: &mut Scan<'_, E>) -> Result<Summary, E> {
        let mut forest = Forest::default();
        scan(&mut |rows| forest.add_rows(&self.apply(rows)))?;
        Ok(forest.total())
    }
}

fn vectors(summary: &Summary) -> HashMap<Arc<str>, Vector> {
    let outcomes =
        || summary.outcomes().iter().filter(|outcome| outcome.label().factor().is_none());
    let subscripted = outcomes().filter_map(|outcome| outcome.name().strip_suffix(']'));
    let stems =
        subscripted.flat_map(|name| name.match_indices('[').map(move |(at, _)| &name[..at]));
    let stems: HashSet<_> = stems.collect();
    let with_terms = outcomes().map(|outcome| outcome.label()).filter(|label| label.term.is_some());
    let methods: HashSet<_> = with_terms.filter_map(|label| label.method.as_ref()).collect();
    if stems.is_empty() && methods.is_empty() {
        return HashMap::new();
    }
    let names: HashSet<_> = outcomes().map(|outcome| outcome.name()).collect();
    let vector = |outcome: &OutcomeSummary| {
        let (name, label) = (outcome.name().clone(), outcome.label().clone());
        let by_term =
            label.term.is_none() && label.method.as_ref().is_some_and(|m| methods.contains(m));
        let has_values = outcome.value.count > 0 || outcome.rate.count > 0;
        (has_values && (by_term || stems.contains(&*name))).then_some(())?;
        let vector = Vector { name: name.clone(), label, by_term, numbered: false };
        let [first, zeroth] = ["1", "0"].map(|index| names.contains(&vector.element(index).0));
        Some((name, Vector { numbered: first && !zeroth, ..vector }))
    };
    outcomes().filter_map(vector).collect()
}

impl Vector {
    /// The name and label of one of its elements.
    fn element(&self, element: &str) -> (Arc<str>, Label) {
        self.label.of_element(&self.name, element, self.by_term)
    }

    /// The places in `rows` at which `outcome` has anything, each with the outcome it belongs to.
    fn homes(
        &self,
        outcome: &Outcome,
        rows: &Rows,
    ) -> impl Iterator<Item = (usize, (Arc<str>, Label))> {
        (0..rows.len).filter(|&at| outcome.has_anything_at(at)).map(|at| {
            let element = match outcome.alone_at(rows.start + at as u64) {
                "" => self.numbered.then(|| self.element("1")),
                element => Some(self.element(element)),
            };
            // A replicate that gave both the vector's name and that element meant two outcomes.
            let is_free = |(name, _): &(Arc<str>, Label)| {
                !rows.outcome(name).is_some_and(|other| other.has_anything_at(at))
            };
            (at, element.filter(is_free).unwrap_or_else(|| (self.name.clone(), self.label.clone())))
        })
    }
}

impl Outcome {
    fn has_anything_at(&self, at: usize) -> bool {
        self.all_columns().iter().any(|column| column.get(at).is_some_and(|x| !x.is_nan()))
    }

    /// The name of the lone element that `replicate` gave; empty if it gave none.
    fn alone_at(&self, replicate: u64) -> &str {
        let before = &self.alone[..self.alone.partition_point(|&(from, _)| from <= replicate)];
        before.last().map_or("", |(_, name)| name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const NAN: f64 = f64::NAN;

    fn outcome(name: &str, value: [f64; 4]) -> Outcome {
        Outcome { name: name.into(), value: value.into(), ..Outcome::default() }
    }

    /// Each outcome's name, count and mean, from rows that are stored and read in blocks of 3.
    fn refiled(outcomes: Vec<Outcome>) -> Option<Vec<String>> {
        let rows = Rows { len: 4, outcomes, ..Rows::default() };
        let scan: &mut Scan<()> = &mut |visit| {
            let stored = [0..3, 3..4].map(|range| rows.slice(range).encode());
            stored.iter().for_each(|bytes| visit(&Rows::decode(bytes).unwrap()));
            Ok(())
        };
        let summary = Refiling::find(&Summary::of(&rows), scan).unwrap()?.summarise(scan).unwrap();
        let shown = summary
            .outcomes()
            .iter()
            .map(|o| format!("{} {} {}", o.name, o.value.count, o.value.mean));
        Some(shown.collect())
    }

    #[test]
    fn lone_elements_join_their_siblings_only_if_there_are_any() {
        let alone = vec![(0, "x3".into()), (2, "x1".into())];
        let lone = Outcome { alone, ..outcome("b", [7.0, NAN, 2.0, 3.0]) };
        let sibling = outcome("b[x1]", [NAN, 1.0, NAN, NAN]);
        assert_eq!(refiled(vec![lone.clone(), sibling]).unwrap(), ["b[x3] 1 7", "b[x1] 3 2"]);
        assert_eq!(refiled(vec![lone, outcome("bb[x1]", [1.0; 4])]), None);
    }

    #[test]
    fn an_element_with_no_name_is_the_first_of_a_numbered_vector() {
        let lone = outcome("b", [NAN, NAN, NAN, 3.0]);
        let with = |name| refiled(vec![outcome(name, [1.0, NAN, NAN, NAN]), lone.clone()]).unwrap();
        assert_eq!(with("b[1]"), ["b[1] 2 2"]);
        assert_eq!(with("b[0]"), ["b[0] 1 1", "b 1 3"]);
        let beside = refiled(vec![outcome("b[1]", [1.0; 4]), lone.clone()]).unwrap();
        assert_eq!(beside, ["b[1] 4 1", "b 1 3"]);
    }
}
