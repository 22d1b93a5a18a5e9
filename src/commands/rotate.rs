//! `rotate`: replacing a coordinator's tokens.

use replicarlo_proto::Role;

use crate::arguments::StoreFolder;
use crate::failure::Result;
use crate::output::print;

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    /// Whose token to replace [default: both]
    #[arg(value_enum, ignore_case = true)]
    role: Option<Whose>,
    #[command(flatten)]
    store: StoreFolder,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Whose {
    Worker,
    Client,
}

pub(super) fn execute(arguments: &Arguments) -> Result {
    for (whose, role) in [(Whose::Worker, Role::Worker), (Whose::Client, Role::Client)] {
        if arguments.role.is_none_or(|chosen| chosen == whose) {
            let path = replicarlo_coordinator::rotate(arguments.store.path(), role)?;
            print(&format!(
                "{} has a new token; copy it to wherever the old one was used",
                path.display()
            ))?;
        }
    }
    Ok(())
}
