//! The binary form of rows and summaries: postcard, with bounds on what a peer can make us hold.
//!
//! The fields of format 1 come first. Whatever came later follows in a trailer, which is left out
//! when it would be empty, so that data without it keeps its bytes.

use std::collections::HashSet;
use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use serde::de::{DeserializeOwned, Error, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

use crate::label::Label;
use crate::rows::{ByMethod, Troubles};
use crate::{Malformed, limits};

/// The first byte of a trailer. Another layout would take another number.
const TRAILER: u8 = 1;

pub(crate) fn encode(value: &impl Serialize, trailer: Option<impl Serialize>) -> Vec<u8> {
    match trailer {
        Some(trailer) => postcard::to_stdvec(&(value, TRAILER, trailer)),
        None => postcard::to_stdvec(value),
    }
    .expect("plain data always encodes")
}

pub(crate) fn decode<T: DeserializeOwned, U: DeserializeOwned>(
    bytes: &[u8],
) -> Result<(T, Option<U>), Malformed> {
    let undecodable = Malformed("bytes that cannot be decoded");
    match postcard::take_from_bytes(bytes) {
        Ok((value, [])) => Ok((value, None)),
        Ok((value, [TRAILER, rest @ ..])) => match postcard::take_from_bytes(rest) {
            Ok((trailer, [])) => Ok((value, Some(trailer))),
            _ => Err(undecodable),
        },
        _ => Err(undecodable),
    }
}

pub(crate) fn check_names<'a>(
    mut outcomes: impl Iterator<Item = (&'a str, &'a Label)>,
) -> Result<(), Malformed> {
    let mut seen = HashSet::new();
    let valid = outcomes.all(|(name, label)| {
        name.len() <= limits::NAME_BYTES && label.is_within_limits() && seen.insert(name)
    });
    Malformed::unless(valid, "a repeated or overlong outcome name")
}

/// Reads a map by method, which postcard writes as a list of pairs.
pub(crate) fn by_method<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    deserializer: D,
) -> Result<ByMethod<T>, D::Error> {
    let pairs = at_most::<_, (Arc<str>, Troubles<T>), { limits::OUTCOMES }>(deserializer)?;
    match pairs.iter().all(|(method, _)| method.len() <= limits::NAME_BYTES) {
        true => Ok(pairs.into_iter().collect()),
        false => Err(D::Error::custom("an overlong method")),
    }
}

/// Reads a list, giving up as soon as it is longer than `LIMIT`.
pub(crate) fn at_most<'de, D, T, const LIMIT: usize>(deserializer: D) -> Result<Vec<T>, D::Error>
where
    D: Deserializer<'de>,
    T: Deserialize<'de>,
{
    struct Bounded<T>(usize, PhantomData<T>);

    impl<'de, T: Deserialize<'de>> Visitor<'de> for Bounded<T> {
        type Value = Vec<T>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            write!(f, "a list of at most {}", self.0)
        }

        fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Vec<T>, A::Error> {
            let mut elements = Vec::new();
            while let Some(element) = list.next_element()? {
                if elements.len() == self.0 {
                    return Err(A::Error::invalid_length(self.0 + 1, &self));
                }
                elements.push(element);
            }
            Ok(elements)
        }
    }

    deserializer.deserialize_seq(Bounded(LIMIT, PhantomData))
}
