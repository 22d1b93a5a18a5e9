//! Keeping a run at the revision of the numerics under which it began.

use std::path::Path;

use super::Plan;
use crate::store::{RunRecord, Store};

impl Plan {
    /// This experiment as it began in one of `stores`, none of which this process may have open.
    /// A store that cannot be read is passed over.
    pub fn continuing_in<'a>(self, stores: impl IntoIterator<Item = &'a Path>) -> Self {
        if !self.has_older_revisions() {
            return self;
        }
        let runs = stores.into_iter().filter_map(|folder| Store::inspect(folder).ok()?.runs().ok());
        self.continuing(&runs.flatten().collect::<Vec<_>>())
    }

    pub(crate) fn has_older_revisions(&self) -> bool {
        self.kind.revisions.iter().any(|&revision| revision < self.revision)
    }

    /// This experiment at the newest revision under which it is among `stored`, so that it resumes
    /// or is extended. If it is not there, it stays as it is.
    pub(crate) fn continuing(self, stored: &[RunRecord]) -> Self {
        if stored.iter().any(|record| self.continues(record)) {
            return self;
        }
        let is_stored = |&&revision: &&u32| {
            revision < self.revision && stored.iter().any(|record| record.numerics == revision)
        };
        let revisions = self.kind.revisions.iter().rev().filter(is_stored);
        let mut older = revisions
            .filter_map(|&revision| Self::of(self.experiment.clone().at_revision(revision)).ok());
        older.find(|plan| stored.iter().any(|record| plan.continues(record))).unwrap_or(self)
    }

    /// What the user should know of a run that keeps an older revision.
    pub(super) fn revision_notice(&self) -> Option<String> {
        let (kind, newest) = (self.kind.name, self.kind.newest_revision());
        (self.revision != newest).then(|| {
            format!(
                "the run began under revision {} of `{kind}`, and goes on under it; for revision \
                 {newest}, delete the run or choose another --store",
                self.revision
            )
        })
    }

    /// Whether this is the stored run, or the same file and seed with other `--replicates`.
    fn continues(&self, RunRecord { run, numerics, .. }: &RunRecord) -> bool {
        let same_seed = run.seed.is_none_or(|seed| seed == self.experiment.settings().seed);
        let same_file = || run.source_hash == self.experiment.source().hash().0;
        *numerics == self.revision && (run.id == self.id() || (same_seed && same_file()))
    }
}
