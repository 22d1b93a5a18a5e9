//! What an outcome declares about itself: its method, its term and its role.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::limits;

/// The labels of some outcomes, by the outcomes' names.
pub type Labels = BTreeMap<Arc<str>, Label>;

/// An outcome's place in a study. The default declares nothing. Labels never enter a digest.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Label {
    /// The method that gave it: `ols` for `ols_x`.
    pub method: Option<Arc<str>>,
    /// What the method estimates or tests: `x` for `ols_x`. Methods are compared term by term.
    pub term: Option<Arc<str>>,
    /// What it is, where its columns do not tell.
    pub role: Option<Role>,
}

/// What an outcome is for.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Role {
    /// Its `flag` is the rejection of a hypothesis. Any outcome with a `p` is taken for one.
    Test,
    /// One level of a factor. Its `flag` is 1 in the replicates that gave this level and missing
    /// in all others, since a portion cannot know which levels other portions will see. Its rate
    /// is taken among the replicates that gave any level.
    Level {
        /// The factor's name, the same for all its levels.
        factor: Arc<str>,
    },
}

impl Label {
    /// The label of what `method` gives for `term`.
    pub fn new(method: Option<&str>, term: Option<&str>) -> Self {
        Self { method: method.map(Into::into), term: term.map(Into::into), role: None }
    }

    /// The same, with a role.
    pub fn with_role(self, role: Role) -> Self {
        Self { role: Some(role), ..self }
    }

    /// `<method>_<term>`, or the one of them that is declared.
    pub fn name(&self) -> String {
        let parts: Vec<_> = [&self.method, &self.term].into_iter().flatten().cloned().collect();
        parts.join("_")
    }

    /// The name and label of one `element` of the outcome called `name`. If `as_term`, the element
    /// is a method's term, as in `ols_x1`, and otherwise a subscript, as in `b[x1]`.
    pub fn of_element(&self, name: &str, element: &str, as_term: bool) -> (Arc<str>, Self) {
        let mut label = self.clone();
        if as_term {
            label.term = Some(element.into());
            return (label.name().into(), label);
        }
        label.term = label.term.map(|term| format!("{term}[{element}]").into());
        (format!("{name}[{element}]").into(), label)
    }

    /// Whether it declares nothing.
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// The factor that the outcome is a level of.
    pub fn factor(&self) -> Option<&Arc<str>> {
        match &self.role {
            Some(Role::Level { factor }) => Some(factor),
            _ => None,
        }
    }

    /// Takes from `other` whatever this does not declare.
    pub fn fill_from(&mut self, other: &Self) {
        fn fill<T: Clone>(own: &mut Option<T>, other: &Option<T>) {
            if own.is_none() {
                own.clone_from(other);
            }
        }
        fill(&mut self.method, &other.method);
        fill(&mut self.term, &other.term);
        fill(&mut self.role, &other.role);
    }

    pub(crate) fn is_within_limits(&self) -> bool {
        let texts = [self.method.as_ref(), self.term.as_ref(), self.factor()];
        texts.into_iter().flatten().all(|text| text.len() <= limits::NAME_BYTES)
    }
}
