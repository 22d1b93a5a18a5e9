//! `save`: a run's experiment and files, as a folder that runs anywhere.

use std::collections::BTreeMap;
use std::fs;
use std::ops::Range;
use std::path::PathBuf;

use replicarlo_common::experiment::{Settings, Source};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::arguments::{DEFAULT_EXPERIMENT, StoredRun};
use crate::failure::{Failure, Result};
use crate::output::unwritable;
use crate::session::Session;

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    stored: StoredRun,
    /// The folder to write
    #[arg(long, short, value_name = "DIR")]
    output: PathBuf,
    /// Replace files that differ
    #[arg(long)]
    overwrite: bool,
}

/// What to put in place of a part of the experiment's text.
type Edit = (Range<usize>, String);

pub(super) async fn execute(arguments: &Arguments) -> Result {
    let (session, run) = Session::open_run(&arguments.stored).await?;
    let experiment = session.experiment(&run).await?;
    let source = experiment.source();
    let text = self_contained(source, experiment.settings())?;
    let named = source.files.iter().map(|(path, file)| (inside(path), file.bytes()));
    let mut files = BTreeMap::new();
    for (name, bytes) in named.chain([(DEFAULT_EXPERIMENT.into(), text.as_bytes())]) {
        if files.insert(arguments.output.join(&name), bytes).is_some_and(|other| other != bytes) {
            let message = format!("two files would be saved as {name}; rename one, and run again");
            return Err(Failure::Other(message));
        }
    }
    files.retain(|path, bytes| !fs::read(path).is_ok_and(|present| present == *bytes));
    if !arguments.overwrite
        && let Some(path) = files.keys().find(|path| path.symlink_metadata().is_ok())
    {
        let path = path.display();
        return Err(Failure::Other(format!("{path} differs; use another folder, or --overwrite")));
    }
    for (path, bytes) in files {
        let folder = fs::create_dir_all(path.parent().unwrap_or(&arguments.output));
        folder.and_then(|()| fs::write(&path, bytes)).map_err(|error| unwritable(&path, error))?;
    }
    tracing::info!("wrote {}", arguments.output.join(DEFAULT_EXPERIMENT).display());
    Ok(())
}

/// A path that cannot lead out of the folder: `../x.csv` is `_up/x.csv`, and `/x` is `_root/x`.
fn inside(path: &str) -> String {
    let names: Vec<_> =
        path.split('/').map(|name| if name == ".." { "_up" } else { name }).collect();
    format!("{}{}", if path.starts_with('/') { "_root" } else { "" }, names.join("/"))
}

/// The text as its author wrote it, but for the command line's overrides and the files that moved.
fn self_contained(source: &Source, settings: &Settings) -> Result<String> {
    let mut text = source.text.trim_start_matches('\u{feff}').to_string();
    let table = DeTable::parse(&text).map_err(Failure::other)?.into_inner();
    let mut edits = Vec::new();
    // The name is by default the file's, which changes.
    let name = (!table.contains_key("name")).then(|| quoted(&settings.name));
    let [replicates, seed] = [source.replicates, source.seed].map(|n| n.map(|n| n.to_string()));
    for (key, value) in [("seed", seed), ("replicates", replicates), ("name", name)] {
        edits.extend(value.map(|value| match table.get(key) {
            Some(written) => (written.span(), value),
            None => (0..0, format!("{key} = {value}\n")),
        }));
    }
    table.values().for_each(|value| move_paths(value, source, &mut edits));
    edits.sort_by_key(|(span, _)| std::cmp::Reverse(span.start));
    for (span, replacement) in edits {
        text.replace_range(span, &replacement);
    }
    Ok(text)
}

fn move_paths(value: &Spanned<DeValue<'_>>, source: &Source, edits: &mut Vec<Edit>) {
    match value.get_ref() {
        DeValue::Table(table) => table.values().for_each(|item| move_paths(item, source, edits)),
        DeValue::Array(items) => items.iter().for_each(|item| move_paths(item, source, edits)),
        DeValue::String(path) if inside(path) != *path => {
            let folder = format!("{}/", path.trim_end_matches('/'));
            let names =
                |file: &String| file == path || (folder != "/" && file.starts_with(&folder));
            if source.files.keys().any(names) {
                edits.push((value.span(), quoted(&inside(path))));
            }
        }
        _ => {}
    }
}

fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
}
