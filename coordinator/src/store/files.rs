//! Contents by their hash: experiments, their files and their manifests. The outlines of
//! plans are kept in the same way, under a key that follows from the run.

use prost::Message;
use replicarlo_common::experiment::{Experiment, File, Source};
use replicarlo_common::{Hash, Hasher, limits};
use replicarlo_proto::source::manifest;
use replicarlo_proto::v1::Manifest;
use rusqlite::params;

use super::{Result, RunRecord, Store, StoreError, blob};
use crate::plan::Plan;

impl Store {
    /// Stores an experiment for `run`, mending any damaged copy, and gives its manifest's hash.
    pub(super) fn put_source(&self, run: &str, source: &Source) -> Result<Hash> {
        let text = File::new(source.text.clone().into());
        let manifest = File::new(manifest(source).encode_to_vec());
        for file in source.files.values().chain([&text, &manifest]) {
            self.mark_used(run, file.hash())?;
            if self.file(&file.hash().0).is_err() {
                self.put_pieces(file.hash(), file.bytes())?;
            }
        }
        Ok(manifest.hash())
    }

    pub(super) fn put_outline(&self, plan: &Plan) -> Result<()> {
        let Some(outline) = plan.outline() else { return Ok(()) };
        self.mark_used(plan.id(), outline_key(plan.id()))?;
        self.put_pieces(outline_key(plan.id()), &[&Hash::of(&outline).0, &outline[..]].concat())
    }

    /// The plan of a stored run, as far as reading its results needs it.
    pub(crate) fn plan_to_read(&self, run: &RunRecord) -> Result<Plan> {
        let stored = self.pieces(&outline_key(&run.run.id).0)?;
        let Some((_, outline)) =
            stored.split_first_chunk().filter(|(hash, outline)| **hash == Hash::of(outline).0)
        else {
            return self.plan(run);
        };
        let experiment = Experiment::parse(self.source(run)?).map_err(StoreError::Unreadable)?;
        let plan = Plan::outlined(&experiment.at_revision(run.numerics), outline);
        plan.filter(|plan| plan.id() == run.run.id).map_or_else(|| self.plan(run), Ok)
    }

    pub(crate) fn manifest(&self, run: &RunRecord) -> Result<Manifest> {
        Manifest::decode(self.file(&run.manifest)?.bytes()).map_err(|_| damaged())
    }

    pub(super) fn source(&self, run: &RunRecord) -> Result<Source> {
        let Manifest { path, text_hash, files, replicates, seed } = self.manifest(run)?;
        let text = String::from_utf8_lossy(self.file(&text_hash)?.bytes()).into_owned();
        let files = files.into_iter().map(|entry| Ok((entry.path, self.file(&entry.hash)?)));
        Ok(Source { path, text, files: files.collect::<Result<_>>()?, replicates, seed })
    }

    /// One piece of a content; `None` past its end.
    pub(crate) fn file_piece(&self, hash: &[u8], piece: u32) -> Result<Option<Vec<u8>>> {
        let sql = "SELECT data FROM files WHERE hash = ? AND piece = ?";
        // A piece has no hash of its own, but whoever joins the pieces checks the whole.
        let mut last_attempt = None;
        let is_steady = |data: &Vec<u8>| last_attempt.replace(Hash::of(data)) == last_attempt;
        self.select_vouched(sql, (hash, piece), |row| blob(row, 0).map(Vec::from), is_steady)
    }

    fn file(&self, hash: &[u8]) -> Result<File> {
        let file = File::new(self.pieces(hash)?);
        if file.hash().0 == hash { Ok(file) } else { Err(damaged()) }
    }

    fn pieces(&self, key: &[u8]) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        for piece in (0..).map_while(|piece| self.file_piece(key, piece).transpose()) {
            bytes.extend(piece?);
        }
        Ok(bytes)
    }

    fn put_pieces(&self, key: Hash, bytes: &[u8]) -> Result<()> {
        self.write("DELETE FROM files WHERE hash = ?", [key.0])?;
        (0u32..).zip(bytes.chunks(limits::CHUNK_BYTES)).try_for_each(|(piece, data)| {
            self.write("INSERT INTO files VALUES (?, ?, ?)", params![key.0, piece, data])
        })
    }
}

fn outline_key(run: &str) -> Hash {
    Hasher::new("outline").text(run).finish()
}

fn damaged() -> StoreError {
    StoreError::Damaged("the copy of the experiment or one of its files".into())
}
