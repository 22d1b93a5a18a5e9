//! `init`: writing an example to start from.

use std::fs;
use std::path::Path;

use replicarlo_common::text::nearest;
use replicarlo_report::text_table;

use crate::arguments::DEFAULT_EXPERIMENT;
use crate::failure::{Failure, Result};
use crate::output::print;

/// The name and text of each file in `examples/`.
const FILES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/examples.rs"));
const STARTER: &str = "regression";

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    /// The example to write [default: regression, as experiment.toml]
    example: Option<String>,
    /// List the examples instead
    #[arg(long, conflicts_with = "example")]
    list: bool,
}

pub(super) fn execute(arguments: &Arguments) -> Result {
    if arguments.list {
        let summary = |text: &str| {
            text.lines().next().unwrap_or_default().trim_start_matches(['#', ' ']).into()
        };
        let rows: Vec<_> =
            examples().map(|(name, text)| vec![name.into(), summary(text)]).collect();
        return print(&text_table(&["example", "shows"], &rows));
    }
    let wanted =
        arguments.example.as_deref().map_or(STARTER, |name| name.trim_end_matches(".toml"));
    let (name, text) =
        examples().find(|(name, _)| name.eq_ignore_ascii_case(wanted)).ok_or_else(|| {
            let names: Vec<_> = examples().map(|(name, _)| name).collect();
            let guess = nearest(wanted, names.iter().copied()).unwrap_or_default();
            Failure::Usage(format!(
                "there is no example `{wanted}`; did you mean `{guess}`? The examples are {}",
                names.join(", ")
            ))
        })?;
    let experiment = if arguments.example.is_some() {
        format!("{name}.toml")
    } else {
        DEFAULT_EXPERIMENT.into()
    };
    let named = FILES.iter().copied().filter(|(file, _)| text.contains(&format!("\"{file}\"")));
    let files: Vec<_> = [(experiment.as_str(), text)].into_iter().chain(named).collect();
    let differs = |(file, text): &&(&str, &str)| {
        Path::new(file).symlink_metadata().is_ok()
            && !fs::read_to_string(file).is_ok_and(|own| own == *text)
    };
    if let Some((file, _)) = files.iter().find(differs) {
        return Err(Failure::Other(format!(
            "{file} exists already; move it, or use another folder"
        )));
    }
    for (file, text) in &files {
        let unwritable =
            |error| Failure::Other(format!("cannot write {file}: {error}; use another folder"));
        fs::write(file, text).map_err(unwritable)?;
    }
    let written: Vec<_> = files.iter().map(|(file, _)| *file).collect();
    print(&format!("Wrote {}. Next: replicarlo run {experiment}", written.join(" and ")))
}

fn examples() -> impl Iterator<Item = (&'static str, &'static str)> {
    FILES.iter().filter_map(|(file, text)| Some((file.strip_suffix(".toml")?, *text)))
}
