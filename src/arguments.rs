//! Arguments that several commands share.

use std::path::{Path, PathBuf};

use clap::builder::RangedU64ValueParser;
use clap::{Args, ValueEnum};
use replicarlo_common::experiment::Source;
use replicarlo_common::limits;
use replicarlo_proto::Dial;
use replicarlo_proto::v1::OnChange;
use replicarlo_report::Format;

use crate::failure::{Failure, Result};
use crate::selection::Selection;

pub(crate) const DEFAULT_STORE: &str = ".replicarlo";
pub(crate) const DEFAULT_EXPERIMENT: &str = "experiment.toml";

/// An experiment file, with what the command line puts over it.
#[derive(Debug, Args)]
pub(crate) struct ExperimentFile {
    /// The experiment [default: experiment.toml, or the folder's only .toml file]
    file: Option<PathBuf>,
    /// Replicates per cell, over the file's
    #[arg(long, value_name = "L", value_parser = count)]
    replicates: Option<u64>,
    /// The seed, over the file's
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
}

impl ExperimentFile {
    pub(crate) fn read(&self) -> Result<Source> {
        let path = self.file.clone().map_or_else(default_experiment, Ok)?;
        Ok(Source {
            replicates: self.replicates,
            seed: self.seed,
            ..replicarlo_models::read(&path)?
        })
    }
}

fn default_experiment() -> Result<PathBuf> {
    if Path::new(DEFAULT_EXPERIMENT).exists() {
        return Ok(DEFAULT_EXPERIMENT.into());
    }
    let names = std::fs::read_dir(".")?.flatten().map(|entry| PathBuf::from(entry.file_name()));
    let found: Vec<_> =
        names.filter(|name| name.extension().is_some_and(|end| end == "toml")).collect();
    let [only] = found.try_into().map_err(|_| {
        Failure::Usage("name the experiment FILE, or write one with `replicarlo init`".into())
    })?;
    Ok(only)
}

#[derive(Debug, Args)]
pub(crate) struct StoreFolder {
    /// The store [default: .replicarlo]
    #[arg(long, value_name = "DIR", env = "REPLICARLO_STORE")]
    pub(crate) store: Option<PathBuf>,
}

impl StoreFolder {
    pub(crate) fn path(&self) -> &Path {
        self.store.as_deref().unwrap_or(Path::new(DEFAULT_STORE))
    }
}

#[derive(Debug, Args)]
pub(crate) struct Remote {
    /// An access file from the coordinator's store
    #[arg(long, value_name = "FILE", env = "REPLICARLO_ACCESS")]
    access: Option<PathBuf>,
    /// The coordinator's address, over the access file's
    #[arg(long, value_name = "HOST:PORT", env = "REPLICARLO_COORDINATOR", value_parser = address)]
    coordinator: Option<String>,
}

impl Remote {
    /// `file_name` is the access file to suggest when none is given.
    pub(crate) fn dial(&self, file_name: &str) -> Result<Dial> {
        let access = self.access.clone().ok_or_else(|| {
            Failure::Usage(format!(
                "give --access FILE, the {file_name} in the coordinator's store"
            ))
        })?;
        Ok(Dial::Remote { access, address: self.coordinator.clone() })
    }
}

/// A local store, or a coordinator instead.
#[derive(Debug, Args)]
pub(crate) struct Place {
    #[command(flatten)]
    pub(crate) local: StoreFolder,
    #[command(flatten)]
    pub(crate) remote: Remote,
}

impl Place {
    /// An access file wins, unless it is only the environment's and a store was typed.
    pub(crate) fn is_remote(&self) -> bool {
        let typed = |value: &Option<PathBuf>, variable| {
            value
                .as_ref()
                .is_some_and(|path| std::env::var_os(variable).as_deref() != Some(path.as_os_str()))
        };
        let Remote { access, coordinator } = &self.remote;
        typed(access, "REPLICARLO_ACCESS")
            || ((access.is_some() || coordinator.is_some())
                && !typed(&self.local.store, "REPLICARLO_STORE"))
    }
}

/// A run in a store or on a coordinator.
#[derive(Debug, Args)]
pub(crate) struct StoredRun {
    /// An experiment file, or a run's id or name
    pub(crate) run: String,
    #[command(flatten)]
    pub(crate) place: Place,
}

#[derive(Debug, Args)]
pub(crate) struct PortionSize {
    /// Replicates per portion [default: sized from measured speed]
    #[arg(long, value_name = "N", value_parser = count)]
    pub(crate) portion: Option<u64>,
}

#[derive(Debug, Args)]
pub(crate) struct Changes {
    /// If a script's packages have changed, keep the stored replicates and go on
    #[arg(long)]
    accept_changes: bool,
    /// If a script's packages have changed, discard the stored replicates that used the old ones
    #[arg(long, conflicts_with = "accept_changes")]
    recompute: bool,
}

impl Changes {
    pub(crate) fn choice(&self) -> OnChange {
        match (self.accept_changes, self.recompute) {
            (true, _) => OnChange::Accept,
            (_, true) => OnChange::Recompute,
            _ => OnChange::Refuse,
        }
    }
}

#[derive(Debug, Args)]
pub(crate) struct Threads {
    /// Threads to compute on [default: the CPUs allowed]
    #[arg(long, value_name = "N", env = "REPLICARLO_THREADS")]
    #[arg(value_parser = RangedU64ValueParser::<usize>::new().range(1..=limits::THREADS as u64))]
    threads: Option<usize>,
}

impl Threads {
    pub(crate) fn count(&self) -> usize {
        self.threads.unwrap_or_else(allowed_cpus)
    }
}

/// It respects CPU affinity and cgroup quotas.
pub(crate) fn allowed_cpus() -> usize {
    std::thread::available_parallelism().map_or(1, |cpus| cpus.get().min(limits::THREADS))
}

#[derive(Debug, Args)]
pub(crate) struct Interpreters {
    /// The Python for scripts [default: the one on PATH]
    #[arg(long, value_name = "PROGRAM", env = "REPLICARLO_PYTHON")]
    python: Option<PathBuf>,
    /// The Rscript for scripts [default: the one on PATH]
    #[arg(long, value_name = "PROGRAM", env = "REPLICARLO_RSCRIPT")]
    rscript: Option<PathBuf>,
}

impl Interpreters {
    pub(crate) fn chosen(&self) -> replicarlo_worker::Interpreters {
        replicarlo_worker::Interpreters {
            python: self.python.clone(),
            rscript: self.rscript.clone(),
        }
    }
}

/// How results are printed.
#[derive(Debug, Args)]
pub(crate) struct Printing {
    /// How to print the results
    #[arg(long, value_enum, ignore_case = true, default_value = "table")]
    format: ResultsFormat,
    #[command(flatten)]
    pub(crate) selection: Selection,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
enum ResultsFormat {
    Table,
    Json,
    Csv,
    Markdown,
    Latex,
}

impl Printing {
    pub(crate) fn format(&self) -> Format {
        match self.format {
            ResultsFormat::Table => Format::Table,
            ResultsFormat::Json => Format::Json,
            ResultsFormat::Csv => Format::Csv,
            ResultsFormat::Markdown => Format::Markdown,
            ResultsFormat::Latex => Format::Latex,
        }
    }
}

/// How anything but results is printed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum TableOrJson {
    Table,
    Json,
}

/// A whole number as people type it: `100000`, `100_000` or `1e5`.
pub(crate) fn whole_number(text: &str) -> Result<u64, String> {
    let number = text.replace('_', "").parse::<f64>().ok();
    let valid =
        |number: &f64| number.fract() == 0.0 && (0.0..=limits::REPLICATES as f64).contains(number);
    number.filter(valid).map(|number| number as u64).ok_or("give a whole number up to 2^40".into())
}

pub(crate) fn count(text: &str) -> Result<u64, String> {
    whole_number(text)
        .ok()
        .filter(|&count| count > 0)
        .ok_or("give a whole number from 1 to 2^40".into())
}

pub(crate) fn address(text: &str) -> Result<String, String> {
    let valid = text
        .rsplit_once(':')
        .is_some_and(|(host, port)| !host.is_empty() && port.parse::<u16>().is_ok());
    if valid && !text.contains('/') {
        Ok(text.into())
    } else {
        Err("write HOST:PORT, such as 127.0.0.1:7070".into())
    }
}
