//! Hashes that identify cells, runs, files and results.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A BLAKE3 hash.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Default, Serialize, Deserialize)]
pub struct Hash(pub [u8; 32]);

impl Hash {
    /// The hash of some content.
    pub fn of(bytes: &[u8]) -> Self {
        Self(blake3::hash(bytes).into())
    }

    /// `None` unless `bytes` has the length of a hash.
    pub fn from_slice(bytes: &[u8]) -> Option<Self> {
        bytes.try_into().ok().map(Self)
    }
}

impl fmt::Display for Hash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&blake3::Hash::from(self.0).to_hex())
    }
}

impl fmt::Debug for Hash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self:.12}")
    }
}

/// Hashes a sequence of values, each framed so that different sequences never share bytes.
#[derive(Clone)]
pub struct Hasher(blake3::Hasher);

impl Hasher {
    /// `purpose` keeps hashes of different things apart.
    pub fn new(purpose: &str) -> Self {
        let mut hasher = Self(blake3::Hasher::new());
        hasher.text(purpose);
        hasher
    }

    /// Adds a whole number.
    pub fn integer(&mut self, value: u64) -> &mut Self {
        self.0.update(&value.to_le_bytes());
        self
    }

    /// Adds a number. All NaNs count as one value, and so do both zeros: CPUs differ in those.
    pub fn float(&mut self, value: f64) -> &mut Self {
        self.integer(canonical_bits(value))
    }

    /// Adds a list of numbers.
    pub fn floats(&mut self, values: &[f64]) -> &mut Self {
        self.integer(values.len() as u64);
        let mut buffer = Vec::with_capacity(8 * values.len().min(2048));
        for chunk in values.chunks(2048) {
            buffer.clear();
            buffer.extend(chunk.iter().flat_map(|&value| canonical_bits(value).to_le_bytes()));
            self.0.update(&buffer);
        }
        self
    }

    /// Adds a string of bytes.
    pub fn bytes(&mut self, bytes: &[u8]) -> &mut Self {
        self.integer(bytes.len() as u64);
        self.0.update(bytes);
        self
    }

    /// Adds a text.
    pub fn text(&mut self, text: &str) -> &mut Self {
        self.bytes(text.as_bytes())
    }

    /// Adds another hash.
    pub fn hash(&mut self, hash: Hash) -> &mut Self {
        self.bytes(&hash.0)
    }

    /// The hash of all that was added.
    pub fn finish(&self) -> Hash {
        Hash(self.0.finalize().into())
    }
}

fn canonical_bits(value: f64) -> u64 {
    if value.is_nan() { 0x7ff8 << 48 } else { (value + 0.0).to_bits() }
}
