//! `cancel` and `delete`: the commands that change a stored run.

use replicarlo_common::text::{grouped, printable_line};
use replicarlo_coordinator::{Coordinator, Options, StoreError};
use replicarlo_proto::v1::Run;

use super::status::state;
use crate::arguments::StoredRun;
use crate::failure::Result;
use crate::output::print;
use crate::session::{Session, request};

pub(super) async fn cancel(stored: &StoredRun) -> Result {
    let cancel = async |session: &Session, run: &Run| {
        session.call(async |client| client.cancel(request(run)).await).await
    };
    let run = change(stored, true, cancel).await?;
    let (name, done, total) = (printable_line(&run.name), grouped(run.done), grouped(run.total));
    print(&format!("run {} ({name}) is {}, with {done} of {total} replicates", run.id, state(&run)))
}

pub(super) async fn delete(stored: &StoredRun) -> Result {
    let delete = async |session: &Session, run: &Run| {
        session.call(async |client| client.delete(request(run)).await).await
    };
    let run = change(stored, false, delete).await?;
    print(&format!("run {} ({}) is deleted", run.id, printable_line(&run.name)))
}

/// A local store is taken over for the change. If another process owns it, the change fails,
/// unless it can be made `through_owner`.
async fn change(
    stored: &StoredRun,
    through_owner: bool,
    call: impl AsyncFnOnce(&Session, &Run) -> Result<Run>,
) -> Result<Run> {
    let (session, run) = Session::open_run(stored).await?;
    if stored.place.is_remote() {
        return call(&session, &run).await;
    }
    let owner = match Coordinator::start(stored.place.local.path(), Options::default()) {
        Err(StoreError::Owned { .. }) if through_owner => return call(&session, &run).await,
        started => started?,
    };
    let changed = call(&Session::new(&owner.dial())?, &run).await;
    owner.stop().await?;
    changed
}
