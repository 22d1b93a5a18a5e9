//! What only running a user's model can show.

use std::fmt;

/// Something that a model did which may make its results wrong, or not what the user expects.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Finding {
    /// A replicate gave another row after other replicates, in the way described.
    CarriesOver(String),
    /// Replicates draw from the same seed, which this call sets.
    Reseeds(String),
    /// A replicate drew nothing from its stream. That is told only if the rows are all equal too.
    Unused,
    /// The project's `.Rprofile` stopped with this error.
    ProfileFailed(String),
    /// The model saved files like this in its working directory.
    SavesFiles(String),
}

impl Finding {
    /// The finding of this [`Self::kind`]; `None` if this version does not know it.
    pub fn named(kind: &str, detail: &str) -> Option<Self> {
        let detail = crate::text::abridged(detail, crate::limits::MESSAGE_BYTES).into_owned();
        Some(match kind {
            "carries-over" => Self::CarriesOver(detail),
            "reseeds" => Self::Reseeds(detail),
            "unused" => Self::Unused,
            "profile" => Self::ProfileFailed(detail),
            "saves-files" => Self::SavesFiles(detail),
            _ => return None,
        })
    }

    /// Its name in protocols and stores.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::CarriesOver(_) => "carries-over",
            Self::Reseeds(_) => "reseeds",
            Self::Unused => "unused",
            Self::ProfileFailed(_) => "profile",
            Self::SavesFiles(_) => "saves-files",
        }
    }

    /// The text that it holds.
    pub fn detail(&self) -> &str {
        match self {
            Self::CarriesOver(detail)
            | Self::Reseeds(detail)
            | Self::ProfileFailed(detail)
            | Self::SavesFiles(detail) => detail,
            Self::Unused => "",
        }
    }

    /// Whether it concerns the model as a whole, since the cell that showed it is a matter of chance.
    pub fn concerns_all_cells(&self) -> bool {
        !matches!(self, Self::Reseeds(_) | Self::Unused)
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::CarriesOver(how) => write!(
                f,
                "the model is not reproducible: {how}. It carries something over from one \
                 replicate to the next, such as a global variable or a cache, so its results \
                 depend on the number of threads; correct the model. If that is meant, write \
                 `reproducible = false` under [model]"
            ),
            Self::Reseeds(call) => write!(
                f,
                "the model reseeds the generator with {call}, so later draws repeat from one \
                 replicate to the next, and the figures and their errors may be far off; remove \
                 that reseeding, or give it a seed drawn from the replicate's stream"
            ),
            Self::Unused => f.write_str(
                "every replicate gave the same row: the model ignores its random stream, or \
                 reseeds a generator with a fixed seed; unless that is meant, remove the \
                 reseeding and draw from the stream that the model is given",
            ),
            Self::ProfileFailed(error) => write!(
                f,
                "the project's .Rprofile stopped with an error on a worker, which ran the model \
                 without the rest of it ({error}); start workers in the project's folder, or list \
                 what it reads under `files`"
            ),
            Self::SavesFiles(example) => write!(
                f,
                "the model saves files ({example}) in its temporary working folder, and they are \
                 deleted with it; to keep them, write to an absolute path, or return the numbers \
                 as outcomes and `export` them"
            ),
        }
    }
}
