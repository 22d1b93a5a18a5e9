//! What worked with the first release still does. `record` wrote `recorded/` with that release's
//! binary, from its examples and from `studies/`, so no file in those folders may be edited.

mod caller;
mod compare;
mod examples;
mod peers;
mod store;
#[path = "../support/mod.rs"]
mod support;

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::LazyLock;

use serde_json::Value;

use self::support::{Process, Sandbox};

fn fixture(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/release").join(path)
}

fn recorded(name: &str) -> Vec<u8> {
    let file = File::open(fixture(&format!("recorded/{name}.gz"))).unwrap();
    let mut bytes = Vec::new();
    flate2::read::GzDecoder::new(file).read_to_end(&mut bytes).unwrap();
    bytes
}

fn recorded_json(name: &str) -> Value {
    serde_json::from_slice(&recorded(name)).unwrap()
}

impl Sandbox {
    /// Starts the first release's binary, which is built from the history on first use.
    fn released(&self, arguments: &str) -> Process {
        static BINARY: LazyLock<String> = LazyLock::new(|| {
            let mut build = Command::new(fixture("../../.ci/first-release"));
            let built = build.stderr(Stdio::inherit()).output().unwrap();
            assert!(built.status.success(), "the first release cannot be built");
            String::from_utf8(built.stdout).unwrap().trim_end().into()
        });
        Process::start(self.program(&*BINARY).args(arguments.split_whitespace()))
    }

    fn released_json(&self, arguments: &str) -> Value {
        let printed = self.released(&format!("{arguments} --format json")).wait().success();
        serde_json::from_str(&printed).unwrap()
    }

    fn with_studies() -> Self {
        let sandbox = Self::new();
        for entry in fixture("studies").read_dir().unwrap().map(Result::unwrap) {
            if entry.path().is_file() {
                std::fs::copy(entry.path(), sandbox.path("").join(entry.file_name())).unwrap();
            }
        }
        sandbox
    }
}
