//! An experiment as it travels: its text and the files that it names.

use std::collections::BTreeMap;
use std::fs;
use std::io::{self, ErrorKind, Read};
use std::path::Path;

use super::File;
use super::document::{self, Item, Value};
use super::listed::Listed;
use super::{Field, Keys, Written};
use crate::text::grouped;
use crate::{Hash, Hasher, Problem, limits};

/// All that is needed to run an experiment on another machine.
#[derive(Debug, Clone, Default)]
pub struct Source {
    /// The experiment file's path, for messages and for the default name.
    pub path: String,
    /// The TOML.
    pub text: String,
    /// Files by their path as the experiment spells it. A folder's files are `folder/name`.
    pub files: BTreeMap<String, File>,
    /// Overrides the text's `replicates`.
    pub replicates: Option<u64>,
    /// Overrides the text's `seed`.
    pub seed: Option<u64>,
}

impl Source {
    /// An experiment that names no files.
    pub fn from_text(path: &str, text: &str) -> Self {
        Self { path: path.into(), text: text.into(), ..Self::default() }
    }

    /// Reads an experiment and the files that it names. One that is absent is reported later,
    /// by the key that needs it.
    ///
    /// `names_file` is given the kind, a key and a text under it, and says whether that is a path.
    pub fn read_with(
        path: &Path,
        names_file: impl Fn(&str, &str, &str) -> bool,
    ) -> Result<Self, Problem> {
        let shown = path.display().to_string();
        let bytes = read_at_most(path, limits::EXPERIMENT_BYTES).map_err(|error| {
            let remedy = "check the path, or write an experiment with `replicarlo init`";
            Problem::new(&shown, None, format!("cannot read the experiment: {error}"), remedy)
        })?;
        let mut source = Self::from_text(&shown, &decode(&shown, &bytes)?);
        let folder = path.parent().unwrap_or(Path::new(""));
        let mut room_bytes = limits::FILES_BYTES;
        let mut add = |source: &mut Self, name: &str, file: &str, line| {
            source.add(folder, name, &mut room_bytes).map_err(|error| {
                let (cause, remedy) = match error.kind() {
                    ErrorKind::FileTooLarge => (files_limit(), "name fewer or smaller files"),
                    _ => (error.to_string(), "check the file and its permissions"),
                };
                Problem::new(file, Some(line), format!("cannot read `{name}`: {cause}"), remedy)
            })
        };
        let document = document::parse(&shown, &source.text)?.entries;
        let document = Item { line: 1, value: Value::Table(document) };
        // The file of listed cells comes first, since it can name others.
        let cells = Keys::of(Field::top(&source, &document))?.get("cells");
        let listing =
            cells.and_then(|cells| Some((cells.text().ok()?.to_owned(), cells.item.line)));
        if let Some((name, line)) = listing {
            add(&mut source, &name, &shown, line)?;
        }
        for Named { path, file, line } in named_paths(Field::top(&source, &document), names_file)? {
            add(&mut source, &path, &file, line)?;
        }
        Ok(source)
    }

    /// Identifies the text and the files, whatever the overrides.
    pub fn hash(&self) -> Hash {
        let mut hasher = Hasher::new("source");
        hasher.text(&self.text);
        for (path, file) in &self.files {
            hasher.text(path).hash(file.hash());
        }
        hasher.finish()
    }

    fn add(&mut self, folder: &Path, name: &str, room_bytes: &mut usize) -> io::Result<()> {
        let path = folder.join(name);
        if name.is_empty() || self.files.contains_key(name) || !path.exists() {
            return Ok(());
        }
        if self.files.len() == limits::FILES || name.len() > limits::PATH_BYTES {
            return Err(ErrorKind::FileTooLarge.into());
        }
        if !path.is_dir() {
            let bytes = read_at_most(&path, *room_bytes)?;
            *room_bytes -= bytes.len();
            self.files.insert(name.into(), File::new(bytes));
            return Ok(());
        }
        for entry in fs::read_dir(&path)? {
            let child = entry?.file_name().to_string_lossy().into_owned();
            // These change without the user's doing, and would change the cells' identity.
            if !child.starts_with('.') && child != "__pycache__" {
                self.add(folder, &format!("{}/{child}", name.trim_end_matches('/')), room_bytes)?;
            }
        }
        Ok(())
    }
}

fn files_limit() -> String {
    format!(
        "an experiment may have {} files, of {} MiB in all, with paths of {} bytes",
        grouped(limits::FILES as u64),
        grouped(limits::FILES_BYTES as u64 >> 20),
        limits::PATH_BYTES
    )
}

fn read_at_most(path: &Path, limit_bytes: usize) -> io::Result<Vec<u8>> {
    let too_large = || {
        let message = format!("it is larger than the {} MiB allowed", limit_bytes >> 20);
        io::Error::new(ErrorKind::FileTooLarge, message)
    };
    let file = fs::File::open(path)?;
    if file.metadata()?.len() > limit_bytes as u64 {
        return Err(too_large());
    }
    // A pipe has no length to check beforehand.
    let mut bytes = Vec::new();
    file.take(limit_bytes as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > limit_bytes { Err(too_large()) } else { Ok(bytes) }
}

/// UTF-8, or UTF-16 when a byte-order mark says so, as Windows editors save it.
fn decode(path: &str, bytes: &[u8]) -> Result<String, Problem> {
    let (text, _, damaged) = encoding_rs::UTF_8.decode(bytes);
    if !damaged && !text.contains('\0') {
        return Ok(text.into_owned());
    }
    let line = text.lines().position(|line| line.contains(['\u{fffd}', '\0'])).map(|i| i + 1);
    Err(Problem::new(path, line, "the text is not UTF-8", "save the file with UTF-8 encoding"))
}

/// A path, and where it is written.
struct Named {
    path: String,
    file: String,
    line: usize,
}

/// The texts under keys that can hold paths. What is amiss with the keys is reported on parsing.
fn named_paths(
    document: Field<'_>,
    names_file: impl Fn(&str, &str, &str) -> bool,
) -> Result<Vec<Named>, Problem> {
    let top = Keys::of(document)?;
    let listed = top.or("cells", Listed::none(), Listed::read).unwrap_or_else(|_| Listed::none());
    let section = |name| top.get(name).and_then(|field| field.table().ok()).unwrap_or_default();
    let mut fields = [section("model"), section("grid")].concat();
    let kind = fields.iter().find(|field| field.key == "kind").and_then(|kind| kind.text().ok());
    fields.extend((0..listed.len()).flat_map(|row| listed.levels(document.source, row)));
    let mut paths = Vec::new();
    for field in fields {
        collect_texts(
            field,
            &|text| names_file(kind.unwrap_or_default(), field.key, text),
            &mut paths,
        );
    }
    Ok(paths)
}

fn collect_texts(field: Field<'_>, wanted: &dyn Fn(&str) -> bool, texts: &mut Vec<Named>) {
    match field.written() {
        Written::Text(text) if wanted(text) => {
            texts.push(Named { path: text.into(), file: field.file.into(), line: field.item.line });
        }
        Written::List(items) => {
            items.into_iter().for_each(|item| collect_texts(item, wanted, texts))
        }
        _ => {}
    }
}
