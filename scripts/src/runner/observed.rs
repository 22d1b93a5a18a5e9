//! What one interpreter has used, and what it has noticed of the model.

use std::time::Instant;

use replicarlo_common::provenance::{Component, Finding, Provenance};

use super::content;
use super::saved::Listing;
use super::workspace::Workspace;

/// A working directory with many files is listed for one part in so many of the time.
const LISTING_SHARE: u32 = 100;

/// What a program tells besides its rows.
#[derive(Debug, PartialEq)]
pub(super) enum Observation {
    /// A package, with the paths of its code if its version does not tell enough.
    Uses { name: String, version: String, code: Vec<String> },
    /// The absolute path of a file.
    Reads(String),
    /// A [`Finding`].
    Notice { kind: String, detail: String },
}

#[derive(Default)]
pub(super) struct Observed {
    pub(super) provenance: Provenance,
    /// The working directory as loading left it, and when to look at it next.
    loaded: Option<(Listing, Instant)>,
}

impl Observed {
    pub(super) fn add(&mut self, observation: Observation, workspace: &Workspace) {
        let environment = &mut self.provenance.environment;
        match observation {
            Observation::Uses { name, version, code } => {
                environment.add(Component::new(&name, &version, &content::of_package(&code)));
            }
            Observation::Reads(path) if workspace.holds(&path) => {}
            Observation::Reads(path) => {
                content::outside_file(&path).into_iter().for_each(|file| environment.add(file));
            }
            Observation::Notice { kind, detail } => {
                let finding = Finding::named(&kind, &workspace.scrub(&detail));
                finding.into_iter().for_each(|finding| self.provenance.note(finding));
            }
        }
    }

    /// The interpreter has been given other parameters.
    pub(super) fn change_cell(&mut self) {
        self.provenance.findings.retain(Finding::concerns_all_cells);
    }

    /// Files that loading makes, such as compiled code, are not results.
    pub(super) fn note_loaded(&mut self, workspace: &Workspace) {
        self.loaded = Some((Listing::of(&workspace.working()), Instant::now()));
    }

    pub(super) fn look_for_saved_files(&mut self, workspace: &Workspace) {
        let began = Instant::now();
        let Some((loaded, due)) = self.loaded.as_mut().filter(|(_, due)| *due <= began) else {
            return;
        };
        if let Some(example) = Listing::of(&workspace.working()).saved_since(loaded) {
            self.provenance.note(Finding::SavesFiles(example));
            self.loaded = None;
        } else if loaded.is_long() {
            *due = began + LISTING_SHARE * began.elapsed();
        }
    }
}
