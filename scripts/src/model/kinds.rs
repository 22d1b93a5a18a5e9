//! What the three kinds of script declare.

use replicarlo_common::model::{Declaration, Traits};

use crate::runner::project::PROFILE;

/// `kind = "python"`.
pub const PYTHON: Declaration = Declaration { name: "python", ..FUNCTION };
/// `kind = "r"`.
pub const R: Declaration = Declaration { name: "r", companions: &[PROFILE], ..FUNCTION };
/// `kind = "command"`.
pub const COMMAND: Declaration = Declaration {
    name: "command",
    sections: &["parameters", "truth"],
    // A command's absolute paths are programs installed on the worker.
    names_file: |key, text| {
        key == "files" || (key == "command" && !text.starts_with('/') && text != ".")
    },
    ..FUNCTION
};

const FUNCTION: Declaration = Declaration {
    name: "",
    revisions: &[1],
    traits: Traits {
        runs_foreign_code: true,
        needs_probe: true,
        knows_outcomes: false,
        keeps_rows: true,
        may_be_refereed: false,
        may_be_disturbed: true,
        fills_lanes: false,
        uses_generator: false,
    },
    sections: &["parameters", "methods", "truth"],
    names_file: |key, _| matches!(key, "script" | "files"),
    companions: &[],
};
