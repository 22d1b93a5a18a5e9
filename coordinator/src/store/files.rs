//! Contents by their hash: experiments, their files and their manifests.

use prost::Message;
use replicarlo_common::experiment::{File, Source};
use replicarlo_common::{Hash, limits};
use replicarlo_proto::source::manifest;
use replicarlo_proto::v1::Manifest;
use rusqlite::params;

use super::{Result, RunRecord, Store, StoreError, blob};

impl Store {
    /// Stores an experiment for `run`, mending any damaged copy, and gives its manifest's hash.
    pub(super) fn put_source(&self, run: &str, source: &Source) -> Result<Hash> {
        let text = File::new(source.text.clone().into());
        let manifest = File::new(manifest(source).encode_to_vec());
        for file in source.files.values().chain([&text, &manifest]) {
            self.mark_used(run, file.hash())?;
            if self.file(&file.hash().0).is_ok() {
                continue;
            }
            self.write("DELETE FROM files WHERE hash = ?", [file.hash().0])?;
            for (piece, data) in (0u32..).zip(file.bytes().chunks(limits::CHUNK_BYTES)) {
                self.write(
                    "INSERT INTO files VALUES (?, ?, ?)",
                    params![file.hash().0, piece, data],
                )?;
            }
        }
        Ok(manifest.hash())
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
        let mut bytes = Vec::new();
        for piece in (0..).map_while(|piece| self.file_piece(hash, piece).transpose()) {
            bytes.extend(piece?);
        }
        let file = File::new(bytes);
        if file.hash().0 == hash { Ok(file) } else { Err(damaged()) }
    }
}

fn damaged() -> StoreError {
    StoreError::Damaged("the copy of the experiment or one of its files".into())
}
