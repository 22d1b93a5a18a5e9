//! Gathering a submission, within the limits.

use std::collections::BTreeMap;

use replicarlo_common::experiment::{File, Source};
use replicarlo_common::limits;
use replicarlo_proto::v1::SubmitRequest;
use tonic::Status;

use super::require;
use crate::Terms;

/// The messages of a submission so far.
#[derive(Default)]
pub(super) struct Upload {
    source: Source,
    files: BTreeMap<String, Vec<u8>>,
    files_bytes: usize,
    pub(super) terms: Terms,
}

impl Upload {
    pub(super) fn add(&mut self, request: SubmitRequest) -> Result<(), Status> {
        self.terms.on_change = self.terms.on_change.max(request.on_change());
        let SubmitRequest { path, text, files, replicates, seed, portion, shard, .. } = request;
        within(path.len(), limits::EXPERIMENT_PATH_BYTES, "bytes in the experiment's path")?;
        within(
            self.source.text.len() + text.len(),
            limits::EXPERIMENT_BYTES,
            "bytes in the experiment",
        )?;
        if !path.is_empty() {
            self.source.path = path;
        }
        self.source.text += &text;
        self.source.replicates = replicates.or(self.source.replicates);
        self.source.seed = seed.or(self.source.seed);
        self.terms.portion = portion.or(self.terms.portion);
        self.terms.shard = shard.or(self.terms.shard);
        for file in files {
            self.files_bytes += file.data.len();
            within(file.path.len(), limits::PATH_BYTES, "bytes in a file's path")?;
            within(self.files_bytes, limits::FILES_BYTES, "bytes in the files")?;
            self.files.entry(file.path).or_default().extend(file.data);
            within(self.files.len(), limits::FILES, "files")?;
        }
        Ok(())
    }

    /// Hashes the files, which may take a while.
    pub(super) fn into_source(mut self) -> Source {
        if self.source.path.is_empty() {
            self.source.path = "experiment.toml".into();
        }
        let files = self.files.into_iter().map(|(path, bytes)| (path, File::new(bytes)));
        Source { files: files.collect(), ..self.source }
    }
}

fn within(count: usize, limit: usize, what: &str) -> Result<(), Status> {
    require(count <= limit, &format!("there are more than {limit} {what}; send less"))
}
