//! An R project's start-up files, which `Rscript` would read in the experiment's folder.

use std::path::{self, Path, PathBuf};
use std::{env, fs};

use replicarlo_common::experiment::{File, Source};

use crate::model::Program;

/// R runs this as it starts. It is no part of a cell's identity unless `files` lists it.
pub(crate) const PROFILE: &str = ".Rprofile";

/// Where an experiment came from.
#[derive(Clone)]
pub(super) struct Project {
    /// The experiment file's path, as its user gave it.
    path: PathBuf,
    profile: Option<File>,
}

impl Project {
    pub(super) fn of(source: &Source) -> Self {
        Self { path: source.path.clone().into(), profile: source.files.get(PROFILE).cloned() }
    }

    /// The `.Rprofile` that came along unasked. One listed under `files` is found by R itself, and
    /// a worker that has chosen another keeps that.
    pub(super) fn profile(&self, program: &Program) -> Option<&File> {
        let overruled =
            program.files.contains_key(PROFILE) || env::var_os("R_PROFILE_USER").is_some();
        self.profile.as_ref().filter(|_| !overruled)
    }

    /// The project's folder, if this machine has it. R starts there, for its `.Renviron` and for
    /// the library that renv keeps in it.
    pub(super) fn folder(&self, program: &Program) -> Option<PathBuf> {
        let is_project = |experiment: &&Path| {
            let profile = fs::read(experiment.with_file_name(PROFILE)).ok();
            experiment.is_file() && profile.as_deref() == self.profile.as_ref().map(File::bytes)
        };
        let places = [self.path.as_path(), Path::new(self.path.file_name()?)];
        let experiment = path::absolute(places.into_iter().find(is_project)?).ok()?;
        let listed = [PROFILE, ".Renviron"].iter().any(|&name| program.files.contains_key(name));
        experiment.parent().filter(|_| !listed).map(Into::into)
    }
}
