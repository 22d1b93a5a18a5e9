//! Which program runs a model, with what arguments and environment.

use std::env;
use std::ffi::OsString;
use std::fs;
use std::path::{self, Path, PathBuf};

use crate::model::{Language, Program};
use rustix::fs::{Access, access};

use super::content;
use super::encoding::as_utf8;
use super::project::{PROFILE, Project};
use super::workspace::Workspace;
use replicarlo_common::model::ComputeError;
use replicarlo_common::provenance::{Component, Environment};

macro_rules! adapter {
    ($($name:literal),* $(,)?) => { &[$(($name, include_str!(concat!("../../adapters/", $name)))),*] };
}

/// Each adapter's files, by name. The interpreter is given the first, and R sources the others.
const PYTHON_ADAPTER: &[(&str, &str)] = adapter![
    "replicarlo_adapter.py",
    "replicarlo_batches.py",
    "replicarlo_cell.py",
    "replicarlo_channel.py",
    "replicarlo_environment.py",
    "replicarlo_errors.py",
    "replicarlo_fits.py",
    "replicarlo_loading.py",
    "replicarlo_methods.py",
    "replicarlo_outcomes.py",
    "replicarlo_reader.py",
    "replicarlo_reseeding.py",
    "replicarlo_runner.py",
    "replicarlo_state.py",
    "replicarlo_streams.py",
    "replicarlo_values.py",
];
const R_ADAPTER: &[(&str, &str)] = adapter![
    "adapter.R",
    "batches.R",
    "environment.R",
    "errors.R",
    "files.R",
    "fits.R",
    "hooks.R",
    "methods.R",
    "outcomes.R",
    "patterns.R",
    "records.R",
    "reseeding.R",
    "state.R",
    "streams.R",
];
const R_PROFILE: &str = include_str!("../../adapters/profile.R");

/// Set unless the worker's environment has them. One thread each, since the worker has an
/// interpreter on every core, and since the number of threads can change a sum's bits.
const DEFAULTS: [(&str, &str); 9] = [
    ("OMP_NUM_THREADS", "1"),
    ("OPENBLAS_NUM_THREADS", "1"),
    ("MKL_NUM_THREADS", "1"),
    ("BLIS_NUM_THREADS", "1"),
    ("VECLIB_MAXIMUM_THREADS", "1"),
    ("NUMEXPR_NUM_THREADS", "1"),
    ("NUMBA_NUM_THREADS", "1"),
    // Otherwise a set of strings has another order in each interpreter.
    ("PYTHONHASHSEED", "0"),
    ("PYTHONUTF8", "1"),
];

/// The programs that run users' scripts. By default each is sought on `PATH`.
#[derive(Debug, Clone, Default)]
pub struct Interpreters {
    /// Runs `kind = "python"`.
    pub python: Option<PathBuf>,
    /// Runs `kind = "r"`.
    pub rscript: Option<PathBuf>,
}

/// All that is needed to start an interpreter.
pub(super) struct Launch {
    pub(super) workspace: Workspace,
    /// Where the interpreter starts.
    pub(super) folder: PathBuf,
    /// What it will use that it cannot tell of itself.
    pub(super) uses: Environment,
    pub(super) words: Vec<OsString>,
    pub(super) environment: Vec<(&'static str, OsString)>,
    /// Whether the protocol goes over standard input and output, or over descriptors 3 and 4.
    pub(super) standard_streams: bool,
}

impl Launch {
    /// With `unbuffered`, what the script prints appears at once.
    pub(super) fn prepare(
        program: &Program,
        interpreters: &Interpreters,
        project: &Project,
        unbuffered: bool,
    ) -> Result<Self, ComputeError> {
        let executable = executable(program, interpreters)?;
        let unwritable = |error| {
            let place = env::temp_dir().display().to_string();
            ComputeError::worker(format!(
                "cannot write the model's files under {place}: {error}; make room there, or set \
                 TMPDIR to another folder"
            ))
        };
        let workspace = Workspace::create(program).map_err(unwritable)?;
        let unset = DEFAULTS.into_iter().filter(|(name, _)| env::var_os(name).is_none());
        let mut environment: Vec<_> = unset.map(|(name, value)| (name, value.into())).collect();
        environment.push(("TMPDIR", workspace.temporary().into()));
        environment.extend(unbuffered.then(|| ("PYTHONUNBUFFERED", "1".into())));
        // R translates its messages, and they enter the results.
        environment.push(("LANGUAGE", "en".into()));

        let mut words = vec![executable.into_os_string()];
        let given = program.words.iter().map(OsString::from);
        let adapter = match program.language {
            Language::Python => Some(PYTHON_ADAPTER),
            Language::R => Some(R_ADAPTER),
            Language::Command => None,
        };
        let (mut folder, mut uses) = (workspace.working(), Environment::default());
        if let Some(files) = adapter {
            for (name, text) in files {
                fs::write(workspace.root().join(name), text).map_err(unwritable)?;
            }
            words.push(workspace.root().join(files[0].0).into());
            environment.extend(["REPLICARLO_SCRIPT", "REPLICARLO_FUNCTION"].into_iter().zip(given));
        } else {
            words.extend(given.skip(1));
            uses = program.words.iter().filter_map(|word| content::outside_file(word)).collect();
        }
        if program.language == Language::R {
            let parts: Vec<_> = R_ADAPTER[1..].iter().map(|&(name, _)| name).collect();
            environment.push(("REPLICARLO_PARTS", parts.join(" ").into()));
            environment.push(("REPLICARLO_ADAPTER", workspace.root().into()));
            folder = project.folder(program).unwrap_or(folder);
            if let Some(profile) = project.profile(program) {
                let [ours, theirs] =
                    ["profile.R", "project.Rprofile"].map(|n| workspace.root().join(n));
                fs::write(&ours, R_PROFILE).map_err(unwritable)?;
                fs::write(theirs, as_utf8(profile.bytes(), Language::R)).map_err(unwritable)?;
                environment.push(("R_PROFILE_USER", ours.into()));
                uses.add(Component::new(PROFILE, "", &content::short(profile.hash())));
            } else {
                uses.add(Component::new(PROFILE, Component::ABSENT, ""));
            }
        }
        Ok(Self {
            workspace,
            folder,
            uses,
            words,
            environment,
            standard_streams: adapter.is_none(),
        })
    }
}

fn executable(program: &Program, interpreters: &Interpreters) -> Result<PathBuf, ComputeError> {
    let first = program.words[0].as_str();
    let (chosen, usual, remedy): (_, &[_], _) = match program.language {
        Language::Python => (
            &interpreters.python,
            &["python3", "python"],
            "install Python with NumPy, or give its path with --python",
        ),
        Language::R => (
            &interpreters.rscript,
            &["Rscript"],
            "install R, or give Rscript's path with --rscript",
        ),
        // It came with the experiment, and will be in the working directory.
        Language::Command if first.contains('/') && !first.starts_with('/') => {
            return Ok(first.into());
        }
        Language::Command => (&None, &[first], "install it on this machine, or correct `command`"),
    };
    let names: Vec<&Path> = match chosen {
        Some(chosen) => vec![chosen],
        None => usual.iter().map(Path::new).collect(),
    };
    names.iter().find_map(|name| locate(name)).ok_or_else(|| {
        ComputeError::worker(format!("cannot find the program `{}`; {remedy}", names[0].display()))
    })
}

/// An absolute path, as the interpreter starts in another folder. Links are not followed: a virtual
/// environment's Python is one, and is known by where it stands.
fn locate(name: &Path) -> Option<PathBuf> {
    let folders = match name.components().count() {
        1 => env::split_paths(&env::var_os("PATH")?).collect(),
        _ => vec![PathBuf::new()],
    };
    let mut paths = folders.into_iter().map(|folder| folder.join(name));
    let found = paths.find(|path| path.is_file() && access(path, Access::EXEC_OK).is_ok())?;
    path::absolute(found).ok()
}
