//! The code and data outside an experiment that its model has used.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use crate::limits;
use crate::text::abridged;

/// An interpreter, a package or a file, as it was when a model used it.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Component {
    /// Such as `R`, `lme4` or a file's absolute path.
    pub name: String,
    /// Empty if it has none.
    pub version: String,
    /// A short hash of its content; empty if the version tells enough, or is all that is known.
    pub content: String,
}

/// A set of components. It may hold several of one name, if replicates were mixed.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Environment(BTreeMap<String, BTreeSet<Component>>);

/// A component that is not as it was.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Change {
    /// What earlier replicates used.
    pub was: Component,
    /// What is there now.
    pub now: Component,
}

impl Component {
    /// The version of what a model looked for and did not find.
    pub const ABSENT: &str = "absent";

    /// Cuts each text to its limit.
    pub fn new(name: &str, version: &str, content: &str) -> Self {
        let short = |text| abridged(text, limits::NAME_BYTES).into_owned();
        let name = abridged(name, limits::PATH_BYTES).into_owned();
        Self { name, version: short(version), content: short(content) }
    }

    /// Whether it is named by its path.
    pub fn is_file(&self) -> bool {
        self.name.starts_with('/')
    }

    fn agrees_with(&self, other: &Self) -> bool {
        let unknown = self.content.is_empty() || other.content.is_empty();
        self.version == other.version && (unknown || self.content == other.content)
    }
}

impl Environment {
    /// From a list such as `R 4.2.2, lme4 1.1-31`, which is all that a command tells, and all that
    /// version 0.1.0 stored.
    pub fn from_versions(list: &str) -> Self {
        let items = list.split(", ").map(str::trim).filter(|item| !item.is_empty());
        let parts = items.map(|item| item.split_once(' ').unwrap_or((item, "")));
        parts.map(|(name, version)| Component::new(name, version, "")).collect()
    }

    /// Its components, by name.
    pub fn components(&self) -> impl Iterator<Item = &Component> {
        self.0.values().flatten()
    }

    /// Whether nothing is known.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether it has a component of this name.
    pub fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    /// Whether it has this very component, as far as is known of each.
    pub fn holds(&self, component: &Component) -> bool {
        self.0.get(&component.name).into_iter().flatten().any(|held| held.agrees_with(component))
    }

    /// Adds a component, while there is room.
    pub fn add(&mut self, component: Component) {
        if self.0.len() >= limits::COMPONENTS && !self.has(&component.name) {
            return;
        }
        let same = self.0.entry(component.name.clone()).or_default();
        // What is known better replaces what is known less well.
        same.retain(|held| !(held.content.is_empty() && held.version == component.version));
        let known = same.iter().any(|held| held.agrees_with(&component));
        if !known && same.len() < limits::COMPONENT_VERSIONS {
            same.insert(component);
        }
    }

    /// Adds all that `other` holds.
    pub fn extend(&mut self, other: &Self) {
        for component in other.components() {
            if !self.0.get(&component.name).is_some_and(|same| same.contains(component)) {
                self.add(component.clone());
            }
        }
    }

    /// What `now` has otherwise than this. Components that only one of them has do not count.
    pub fn changes(&self, now: &Self) -> Vec<Change> {
        let change = |component: &Component| {
            // With nothing earlier to go by, `now` may still differ from itself.
            let earlier = self.0.get(&component.name).or(now.0.get(&component.name))?;
            let was = earlier.first()?;
            let known = match self.has(&component.name) {
                true => self.holds(component),
                false => was == component,
            };
            (!known).then(|| Change { was: was.clone(), now: component.clone() })
        };
        now.components().filter_map(change).collect()
    }

    /// For each name that it has several components of, a text such as `lme4 1.1 and lme4 1.2`.
    pub fn mixtures(&self) -> Vec<String> {
        let listed = |same: &BTreeSet<Component>| {
            same.iter().map(Component::to_string).collect::<Vec<_>>().join(" and ")
        };
        self.0.values().filter(|same| same.len() > 1).map(listed).collect()
    }
}

impl FromIterator<Component> for Environment {
    fn from_iter<I: IntoIterator<Item = Component>>(components: I) -> Self {
        let mut environment = Self::default();
        components.into_iter().for_each(|component| environment.add(component));
        environment
    }
}

impl fmt::Display for Component {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)?;
        if !self.version.is_empty() {
            write!(f, " {}", self.version)?;
        }
        if !self.content.is_empty() {
            write!(f, " (content {})", self.content)?;
        }
        Ok(())
    }
}

/// What is present: the interpreter first, and files last.
impl fmt::Display for Environment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut components: Vec<_> =
            self.components().filter(|c| c.version != Component::ABSENT).collect();
        components.sort_by_key(|c| (!matches!(&*c.name, "Python" | "R"), c.is_file()));
        f.write_str(&components.iter().map(ToString::to_string).collect::<Vec<_>>().join(", "))
    }
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} is now {}", self.was, self.now)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn changes(was: &Environment, now: &Environment) -> Vec<String> {
        was.changes(now).iter().map(Change::to_string).collect()
    }

    #[test]
    fn only_a_component_that_both_have_can_change() {
        let [was, now] = ["R 4.2, a 1, b 1", "R 4.2, b 2, c 1"].map(Environment::from_versions);
        assert_eq!(changes(&was, &now), ["b 1 is now b 2"]);
        let mut both = was.clone();
        both.extend(&now);
        assert_eq!(both.to_string(), "R 4.2, a 1, b 1, b 2, c 1");
        assert_eq!(both.mixtures(), ["b 1 and b 2"]);
        assert!(both.changes(&now).is_empty() && both.changes(&was).is_empty());
        assert_eq!(changes(&Environment::default(), &both), ["b 1 is now b 2"]);
    }

    #[test]
    fn content_counts_where_both_know_it() {
        let [unknown, x, y] =
            ["", "x", "y"].map(|c| Environment::from_iter([Component::new("a", "1", c)]));
        assert!(unknown.changes(&x).is_empty() && x.changes(&unknown).is_empty());
        assert_eq!(changes(&x, &y), ["a 1 (content x) is now a 1 (content y)"]);
        for [mut first, second] in [[unknown.clone(), x.clone()], [x.clone(), unknown]] {
            first.extend(&second);
            assert_eq!(first, x);
        }
    }
}
