//! An experiment's text and files in transit.

use std::collections::BTreeMap;
use std::future::Future;

use replicarlo_common::experiment::{File, Source};
use replicarlo_common::{Hash, limits};
use tonic::{Response, Status, Streaming};

use crate::v1::{FetchFileResponse, FileEntry, Manifest, SubmitRequest, SubmittedFile};

/// The messages that submit `source`, each well within gRPC's limit. `first` brings the options.
pub fn submission(
    source: &Source,
    first: SubmitRequest,
) -> impl Iterator<Item = SubmitRequest> + use<> {
    let Source { path, text, files, replicates, seed } = source.clone();
    let mut messages = vec![SubmitRequest { path, replicates, seed, ..first }];
    let mut rest = text.as_str();
    while !rest.is_empty() {
        let piece;
        (piece, rest) = rest.split_at(rest.floor_char_boundary(limits::CHUNK_BYTES));
        messages.push(SubmitRequest { text: piece.into(), ..SubmitRequest::default() });
    }
    let pieces = files.into_iter().flat_map(|(path, file)| {
        let length = file.bytes().len();
        // An empty file still needs a message.
        (0..length.max(1)).step_by(limits::CHUNK_BYTES).map(move |start| {
            let data = file.bytes()[start..length.min(start + limits::CHUNK_BYTES)].to_vec();
            let files = vec![SubmittedFile { path: path.clone(), data }];
            SubmitRequest { files, ..SubmitRequest::default() }
        })
    });
    messages.into_iter().chain(pieces)
}

/// Describes `source` by the hashes of its contents.
pub fn manifest(source: &Source) -> Manifest {
    let entry = |(path, file): (&String, &File)| FileEntry {
        path: path.clone(),
        hash: file.hash().0.into(),
    };
    Manifest {
        path: source.path.clone(),
        text_hash: Hash::of(source.text.as_bytes()).0.into(),
        files: source.files.iter().map(entry).collect(),
        replicates: source.replicates,
        seed: source.seed,
    }
}

/// The experiment that `manifest` describes, with each content from `fetch`.
pub async fn assemble<F>(
    manifest: Manifest,
    mut fetch: impl FnMut(Hash) -> F,
) -> Result<Source, Status>
where
    F: Future<Output = Result<File, Status>>,
{
    let malformed = || Status::data_loss("the coordinator sent a malformed experiment");
    let mut fetch = |hash: &[u8]| Hash::from_slice(hash).map(&mut fetch).ok_or_else(malformed);
    let text = fetch(&manifest.text_hash)?.await?;
    let text = String::from_utf8(text.bytes().into()).map_err(|_| malformed())?;
    let (mut files, mut bytes) = (BTreeMap::new(), 0);
    for entry in manifest.files {
        let file = fetch(&entry.hash)?.await?;
        bytes += file.bytes().len();
        if bytes > limits::FILES_BYTES {
            return Err(malformed());
        }
        files.insert(entry.path, file);
    }
    Ok(Source {
        path: manifest.path,
        text,
        files,
        replicates: manifest.replicates,
        seed: manifest.seed,
    })
}

/// Gathers the reply to `FetchFile`, and checks it against the hash asked for.
pub async fn download(
    hash: Hash,
    reply: Response<Streaming<FetchFileResponse>>,
) -> Result<File, Status> {
    let (mut pieces, mut bytes) = (reply.into_inner(), Vec::new());
    while bytes.len() <= limits::FILES_BYTES
        && let Some(piece) = pieces.message().await?
    {
        bytes.extend(piece.data);
    }
    let file = File::new(bytes);
    if file.hash() == hash {
        Ok(file)
    } else {
        Err(Status::data_loss("a file in the store is damaged; submit the experiment again"))
    }
}
