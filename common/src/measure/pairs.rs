//! Which outcomes are compared with which, given a reference.

use std::collections::HashMap;

use crate::label::Label;

/// An outcome's name, and what it declares.
pub type Named<'a> = (&'a str, &'a Label);

/// Whether `outcome` is the `reference`, or one of that method's.
pub fn is_of_reference((name, label): Named, reference: &str) -> bool {
    let by_name = || name.strip_prefix(reference).is_some_and(|rest| rest.starts_with(SEPARATORS));
    name == reference || label.method.as_deref().map_or_else(by_name, |method| method == reference)
}

/// For each of `outcomes`, the place of the one that it is compared with.
pub fn pairs(outcomes: &[Named], reference: &str) -> Vec<Option<usize>> {
    let places = || outcomes.iter().copied().zip(0..);
    let declared = || places().filter(|((_, label), _)| label.method.is_some());
    let is_method = declared().any(|((_, label), _)| label.method.as_deref() == Some(reference));
    let chosen = |(name, label): Named| match is_method {
        true => label.method.as_deref() == Some(reference),
        false => name == reference,
    };
    let by_term: HashMap<_, _> =
        declared().filter(|&(o, _)| chosen(o)).map(|((_, label), at)| (&label.term, at)).collect();
    let guesses =
        Guesses::new(places().filter(|((_, label), _)| label.method.is_none()), reference);
    let partner = |((name, label), own): (Named, usize)| match label.method {
        Some(_) => by_term.get(&label.term).copied().filter(|&partner| partner != own),
        None => guesses.partner(name),
    };
    places().map(partner).collect()
}

/// What may begin the term in a name: `ols_x`, `ols[x]`.
const SEPARATORS: [char; 2] = ['_', '['];

/// Outcomes that declare no method go by their names.
struct Guesses<'a> {
    reference: &'a str,
    places: HashMap<&'a str, usize>,
    /// How many names have each ending.
    sharers: HashMap<&'a str, usize>,
}

impl<'a> Guesses<'a> {
    fn new(outcomes: impl Iterator<Item = (Named<'a>, usize)>, reference: &'a str) -> Self {
        let places: HashMap<_, _> = outcomes.map(|((name, _), place)| (name, place)).collect();
        let mut sharers = HashMap::new();
        for ending in places.keys().flat_map(|name| endings(name)) {
            *sharers.entry(ending).or_default() += 1;
        }
        Self { reference, places, sharers }
    }

    /// `ridge_x` goes with `ols_x` when the reference is `ols`. When the reference is an outcome,
    /// all others go with it but those that are plainly of another term.
    fn partner(&self, name: &str) -> Option<usize> {
        let of_reference = |ending: &str| {
            let partner = format!("{}{ending}", self.reference);
            self.places.get(partner.as_str()).filter(|_| partner != name).copied()
        };
        endings(name).find_map(of_reference).or_else(|| {
            let is_own = is_of_reference((name, &Label::default()), self.reference);
            let same_term = match (self.term(name), self.term(self.reference)) {
                (Some(own), Some(other)) => own == other,
                _ => true,
            };
            self.places.get(self.reference).filter(|_| !is_own && same_term).copied()
        })
    }

    /// The shortest ending of `name`, if another name has it too.
    fn term<'b>(&self, name: &'b str) -> Option<&'b str> {
        endings(name).last().filter(|ending| self.sharers.get(ending).is_some_and(|&n| n > 1))
    }
}

/// `_b_x` and `_x` for `a_b_x`.
fn endings(name: &str) -> impl Iterator<Item = &str> {
    name.match_indices(SEPARATORS).filter(|&(at, _)| at > 0).map(|(at, _)| &name[at..])
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Outcomes are written `method:term` if they declare them.
    fn paired(outcomes: &str, reference: &str) -> String {
        let read = |text: &str| match text.split_once(':') {
            Some((method, term)) => {
                let label = Label::new(Some(method), Some(term).filter(|term| !term.is_empty()));
                (label.name(), label)
            }
            None => (text.into(), Label::default()),
        };
        let owned: Vec<_> = outcomes.split(' ').map(read).collect();
        let named: Vec<_> = owned.iter().map(|(name, label)| (name.as_str(), label)).collect();
        let pairs = pairs(&named, reference).into_iter().zip(&named);
        let pairs = pairs.filter_map(|(other, own)| Some(format!("{}~{}", own.0, named[other?].0)));
        pairs.collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn declared_methods_are_compared_on_the_terms_that_they_share() {
        let outcomes = "a:x a:z a_b:x c:z c:w d: e: plain_x";
        assert_eq!(paired(outcomes, "a"), "a_b_x~a_x c_z~a_z");
        assert_eq!(paired(outcomes, "a_z"), "c_z~a_z");
        assert_eq!(paired(outcomes, "d"), "e~d");
        assert_eq!(paired(outcomes, "b"), "");
    }

    #[test]
    fn other_outcomes_go_by_their_names() {
        let outcomes = "a_x a_z a_b_x c_z";
        assert_eq!(paired(outcomes, "a"), "a_b_x~a_x c_z~a_z");
        assert_eq!(paired(outcomes, "a_x"), "a_b_x~a_x");
        assert_eq!(paired("a[1] a[2] b[1] b[2]", "a"), "b[1]~a[1] b[2]~a[2]");
        assert_eq!(paired("t_test w_test permuted", "t_test"), "w_test~t_test permuted~t_test");
        assert_eq!(paired("mean median mean_time", "mean"), "median~mean");
    }
}
