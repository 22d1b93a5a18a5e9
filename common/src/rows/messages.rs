//! Failures and warnings, of whole replicates and of single methods.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Rows;
use crate::limits;
use crate::text::abridged;

/// A failure or a warning.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Message {
    /// The replicate that gave it.
    pub replicate: u64,
    /// At most [`limits::MESSAGE_BYTES`].
    pub text: String,
}

/// The failures and warnings of each method that has any.
pub type ByMethod<T> = BTreeMap<Arc<str>, Troubles<T>>;

/// What went wrong in one method.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Troubles<T> {
    /// Why it failed. Its outcomes are then missing, and those of other methods count.
    pub failures: T,
    /// What it warned of.
    pub warnings: T,
}

impl Rows {
    /// Notes that `method` failed in `replicate`, or with no method that the whole replicate did.
    /// Only the first failure of each counts. Each method's replicates must come in order.
    pub fn fail(&mut self, method: Option<&str>, replicate: u64, text: &str) {
        let failures = match method {
            Some(method) => &mut self.troubles(method).failures,
            None => &mut self.failures,
        };
        if failures.last().is_none_or(|last| last.replicate != replicate) {
            failures.push(Message::new(replicate, text));
        }
    }

    /// Notes a warning likewise, unless the replicate has it already or has too many.
    pub fn warn(&mut self, method: Option<&str>, replicate: u64, text: &str) {
        let warnings = match method {
            Some(method) => &mut self.troubles(method).warnings,
            None => &mut self.warnings,
        };
        let message = Message::new(replicate, text);
        let own = messages_within(warnings, &(replicate..replicate + 1));
        if own.len() < limits::REPLICATE_WARNINGS && !own.contains(&message) {
            warnings.push(message);
        }
    }

    /// Forgets the failures and warnings of `replicate` and all later ones.
    pub fn forget_messages_from(&mut self, replicate: u64) {
        let cut = |messages: &mut Vec<Message>| {
            messages.truncate(messages.partition_point(|message| message.replicate < replicate));
            messages.len()
        };
        cut(&mut self.failures);
        cut(&mut self.warnings);
        self.by_method.retain(|_, own| cut(&mut own.failures) + cut(&mut own.warnings) > 0);
    }

    /// The failures of one replicate, each with its method unless it is the whole replicate's.
    pub fn failures_of(&self, replicate: u64) -> impl Iterator<Item = (Option<&str>, &str)> {
        self.messages_of(replicate, &self.failures, |own| &own.failures)
    }

    /// The warnings of one replicate, likewise.
    pub fn warnings_of(&self, replicate: u64) -> impl Iterator<Item = (Option<&str>, &str)> {
        self.messages_of(replicate, &self.warnings, |own| &own.warnings)
    }

    /// Every list of failures or warnings.
    pub(super) fn message_lists(&self) -> impl Iterator<Item = &Vec<Message>> {
        let methods = self.by_method.values().flat_map(|own| [&own.failures, &own.warnings]);
        [&self.failures, &self.warnings].into_iter().chain(methods)
    }

    fn messages_of<'a>(
        &'a self,
        replicate: u64,
        general: &'a Vec<Message>,
        list: fn(&Troubles<Vec<Message>>) -> &Vec<Message>,
    ) -> impl Iterator<Item = (Option<&'a str>, &'a str)> {
        let methods = self.by_method.iter().map(move |(method, own)| (Some(&**method), list(own)));
        [(None, general)].into_iter().chain(methods).flat_map(move |(method, messages)| {
            let own = messages_within(messages, &(replicate..replicate + 1));
            own.iter().map(move |message| (method, message.text.as_str()))
        })
    }

    fn troubles(&mut self, method: &str) -> &mut Troubles<Vec<Message>> {
        self.by_method.entry(abridged(method, limits::NAME_BYTES).into()).or_default()
    }
}

impl Message {
    fn new(replicate: u64, text: &str) -> Self {
        Self { replicate, text: abridged(text, limits::MESSAGE_BYTES).into_owned() }
    }
}

/// A message behind the name of its method, if it has one: `ridge: no convergence`.
pub fn attributed((method, text): (Option<&str>, &str)) -> String {
    method.map_or_else(|| text.into(), |method| format!("{method}: {text}"))
}

pub(crate) fn messages_within<'a>(messages: &'a [Message], range: &Range<u64>) -> &'a [Message] {
    let before = |replicate| messages.partition_point(|message| message.replicate < replicate);
    &messages[before(range.start)..before(range.end)]
}

/// What `convert` makes of the methods' messages within `range`. Methods with none are left out.
pub(crate) fn by_method_within<T>(
    by_method: &ByMethod<Vec<Message>>,
    range: &Range<u64>,
    convert: impl Fn(&[Message]) -> T,
) -> ByMethod<T> {
    let within = |(method, own): (&Arc<str>, &Troubles<Vec<Message>>)| {
        let [failures, warnings] =
            [&own.failures, &own.warnings].map(|m| messages_within(m, range));
        (failures.len() + warnings.len() > 0).then(|| {
            (method.clone(), Troubles { failures: convert(failures), warnings: convert(warnings) })
        })
    };
    by_method.iter().filter_map(within).collect()
}
