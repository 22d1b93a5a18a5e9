//! What a worker hands in for a range of replicates.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::rows::Rows;
use crate::summary::{Forest, Summary, Trailer, nodes};
use crate::{Hash, Hasher, Malformed, codec, limits};

/// The summaries of a range of replicates: one for each of its [`nodes`].
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Portion {
    range: Range<u64>,
    #[serde(deserialize_with = "codec::at_most::<_, _, 128>")]
    summaries: Vec<Summary>,
}

/// One for each summary.
#[derive(Serialize, Deserialize)]
struct Trailers(#[serde(deserialize_with = "codec::at_most::<_, _, 128>")] Vec<Trailer>);

impl Portion {
    /// The portion that a forest without gaps makes up; `None` if it is empty.
    pub fn from_forest(forest: Forest) -> Option<Self> {
        let replicates = forest.replicates();
        let (starts, summaries): (Vec<_>, _) = forest.into_nodes().unzip();
        starts.first().map(|&start| Self { range: start..start + replicates, summaries })
    }

    /// The portion that `rows` make up; `None` if there are none.
    pub fn from_rows(rows: &Rows) -> Option<Self> {
        let mut forest = Forest::default();
        forest.add_rows(rows);
        Self::from_forest(forest)
    }

    /// The replicates summarised.
    pub fn range(&self) -> Range<u64> {
        self.range.clone()
    }

    /// One summary for each node.
    pub fn summaries(&self) -> &[Summary] {
        &self.summaries
    }

    /// Each node with its summary.
    pub fn into_nodes(self) -> impl Iterator<Item = (Range<u64>, Summary)> {
        nodes(self.range).zip(self.summaries)
    }

    /// Equal for two computations of a range exactly when they agree bit for bit.
    pub fn fingerprint(&self, rows: Option<&Rows>) -> Hash {
        let mut hasher = Hasher::new("portion");
        hasher.integer(self.range.start);
        for hash in self.summaries.iter().map(Summary::digest).chain(rows.map(Rows::fingerprint)) {
            hasher.hash(hash);
        }
        hasher.finish()
    }

    /// The form in which a portion is sent and stored.
    pub fn encode(&self) -> Vec<u8> {
        let needed = self.summaries.iter().any(Summary::needs_trailer);
        let trailers =
            needed.then(|| Trailers(self.summaries.iter().map(Summary::trailer).collect()));
        codec::encode(self, trailers)
    }

    /// Reads [`Self::encode`]'s form, trusting none of it.
    pub fn decode(bytes: &[u8]) -> Result<Self, Malformed> {
        let (mut portion, trailers): (Self, _) = codec::decode(bytes)?;
        if let Some(Trailers(trailers)) = trailers {
            Malformed::unless(trailers.len() == portion.summaries.len(), "missing trailers")?;
            for (summary, trailer) in portion.summaries.iter_mut().zip(trailers) {
                summary.attach(trailer)?;
            }
        }
        let range = portion.range();
        Malformed::unless(
            !range.is_empty() && range.end <= limits::REPLICATES,
            "an impossible range",
        )?;
        Malformed::unless(
            nodes(range.clone()).count() == portion.summaries.len(),
            "missing summaries",
        )?;
        nodes(range)
            .zip(&portion.summaries)
            .try_for_each(|(node, summary)| summary.check(&node))?;
        Ok(portion)
    }
}
