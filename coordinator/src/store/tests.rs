use std::collections::BTreeMap;
use std::fs::File;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::SystemTime;

use replicarlo_common::Hash;
use rusqlite::Connection;
use tempfile::TempDir;
use tonic::Code;

use super::claim::{Claim, TRUST};
use super::*;

const CELL: Hash = Hash([7; 32]);

/// Stores a portion of one replicate for each of `starts`, with so many bytes of summaries.
fn put(store: &Store, starts: std::ops::Range<u64>, bytes: usize) -> Result<()> {
    starts.into_iter().try_for_each(|start| {
        let summaries = vec![start as u8; bytes];
        let record = PortionRecord { start, end: start + 1, summaries, ..Default::default() };
        store.put_portion(CELL, &record, &[], 0, false)
    })
}

fn holding(portions: u64, bytes: usize) -> (TempDir, Store) {
    let folder = TempDir::new().unwrap();
    let store = Store::own(folder.path()).unwrap();
    put(&store, 0..portions, bytes).unwrap();
    store.commit().unwrap();
    (folder, store)
}

fn starts(folder: &Path) -> Vec<u64> {
    let store = Store::inspect(folder).unwrap();
    store.portions(CELL).map(|entry| entry.unwrap().record.expect("intact").start).collect()
}

fn contents(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.map(|path| (path.clone(), fs::read(path).unwrap())).collect()
}

/// What a power cut would leave, or `cp -r` make.
fn copy_of(folder: &Path) -> TempDir {
    let copy = TempDir::new().unwrap();
    for (path, bytes) in contents(folder) {
        fs::write(copy.path().join(path.file_name().unwrap()), bytes).unwrap();
    }
    copy
}

#[test]
fn a_reader_sees_the_last_commit_behind_an_unfinished_one_and_writes_nothing() {
    let (folder, store) = holding(600, 1_500);
    let committed = fs::read(folder.path().join(DATABASE)).unwrap();
    // With so small a cache, SQLite overwrites pages long before the commit.
    store.execute("PRAGMA cache_size = 10").unwrap();
    (1..=600).step_by(2).for_each(|id| store.delete_portion(id).unwrap());
    put(&store, 1_000..1_400, 3_000).unwrap();
    let crashed = copy_of(folder.path());
    let before = contents(crashed.path());
    assert_ne!(before[&crashed.path().join(DATABASE)][..committed.len()], committed);

    let all = Vec::from_iter(0..600);
    assert_eq!(starts(folder.path()), all);
    assert_eq!(starts(crashed.path()), all);
    assert!(contents(crashed.path()) == before);
    drop(Store::own(crashed.path()).unwrap());
    assert_eq!(starts(crashed.path()), all);
    store.commit().unwrap();
    assert_eq!(starts(folder.path()).len(), 300 + 400);
}

#[test]
fn each_query_sees_one_commit_while_the_owner_commits_and_rolls_back() {
    const KEPT: u64 = 150;
    let (folder, store) = holding(KEPT, 700);
    store.execute("PRAGMA cache_size = 5").unwrap();
    let finished = &AtomicBool::new(false);
    std::thread::scope(|scope| {
        // Each commit moves a window of portions on, so a mixture of two shows in the totals.
        scope.spawn(move || {
            for first in (0..).step_by(10).take_while(|_| !finished.load(Ordering::Relaxed)) {
                store.delete_portions("start % 7 = ?", [first as i64 % 7]).unwrap();
                // Older kernels stamp files in ticks of up to 10 ms.
                std::thread::sleep(std::time::Duration::from_millis(11));
                store.roll_back();
                store.delete_portions("start < ?", [first as i64 + 10]).unwrap();
                put(&store, first + KEPT..first + KEPT + 10, 700).unwrap();
                store.commit().unwrap();
            }
        });
        let read = scope.spawn(|| {
            let (reader, mut commits_seen) = (Store::reader(folder.path()).unwrap(), Vec::new());
            reader.execute("PRAGMA cache_size = 5").unwrap();
            while commits_seen.len() < 150 {
                let sql = "SELECT start FROM portions NOT INDEXED";
                let mut found = reader.select(sql, [], |row| row.get::<_, i64>(0).ok()).unwrap();
                found.sort_unstable();
                assert_eq!(found, Vec::from_iter(found[0]..found[0] + KEPT as i64));
                commits_seen.push(found[0]);
                commits_seen.dedup();
            }
        });
        let read = read.join();
        finished.store(true, Ordering::Relaxed);
        read.unwrap();
    });
}

#[test]
fn another_program_that_reads_does_not_stop_the_owner() {
    let (folder, store) = holding(3, 10);
    let other = Connection::open(folder.path().join(DATABASE)).unwrap();
    other.execute_batch("BEGIN").unwrap();
    other.query_row("SELECT count(*) FROM portions", [], |_| Ok(())).unwrap();
    for start in 3..6 {
        put(&store, start..start + 1, 10).and_then(|()| store.commit()).unwrap();
    }
    assert_eq!(starts(folder.path()), [0, 1, 2, 3, 4, 5]);
}

#[test]
fn another_program_that_writes_makes_the_store_busy_and_not_lost() {
    let (folder, mut store) = holding(3, 10);
    let other = Connection::open(folder.path().join(DATABASE)).unwrap();
    other.execute_batch("BEGIN EXCLUSIVE").unwrap();
    store.connection.db.busy_handler(Some(|_| false)).unwrap();
    assert_eq!(put(&store, 3..4, 10).unwrap_err().code(), Code::Unavailable);
    assert_eq!(starts(folder.path()), [0, 1, 2]);
}

#[test]
fn a_store_that_has_gone_is_not_called_safe() {
    let ways: [fn(&Path); 3] = [
        |folder| fs::remove_dir_all(folder).unwrap(),
        |folder| fs::remove_file(folder.join(DATABASE)).unwrap(),
        |folder| fs::rename(folder.join("reserve"), folder.join(DATABASE)).unwrap(),
    ];
    for (remove, in_transaction) in ways.into_iter().flat_map(|way| [(way, false), (way, true)]) {
        let (folder, store) = holding(3, 10);
        put(&store, 3..3 + u64::from(in_transaction), 10).unwrap();
        remove(folder.path());
        let error = put(&store, 4..5, 10).and_then(|()| store.commit()).unwrap_err();
        assert!(matches!(error, StoreError::Removed(_)), "{error}");
    }
}

/// The claim of a process on another machine.
fn foreign_claim(folder: &Path) -> File {
    File::create(folder.join("claim+node7+0123456789abcdef+42+1+1")).unwrap()
}

#[test]
fn an_owner_on_another_node_is_respected_until_long_silent() {
    let folder = TempDir::new().unwrap();
    let (claim, finished) = (foreign_claim(folder.path()), AtomicBool::new(false));
    let refusal = std::thread::scope(|scope| {
        scope.spawn(|| {
            while !finished.load(Ordering::Relaxed) {
                claim.set_modified(SystemTime::now()).unwrap();
                std::thread::sleep(Duration::from_millis(10));
            }
        });
        let refusal = Store::own(folder.path()).err().filter(|_| is_owned(folder.path()));
        finished.store(true, Ordering::Relaxed);
        refusal
    });
    assert!(refusal.unwrap().to_string().contains("in use by process 42 on node7"));
    assert!(!folder.path().join(DATABASE).exists());

    drop(Store::own(folder.path()).unwrap());
    assert!(Claim::all(folder.path()).unwrap().is_empty() && !is_owned(folder.path()));
}

#[test]
fn an_owner_that_lost_its_claim_writes_nothing_more() {
    let (folder, store) = holding(3, 10);
    put(&store, 3..4, 10).unwrap();
    Claim::all(folder.path()).unwrap()[0].remove().unwrap();
    std::thread::sleep(TRUST);
    let before = contents(folder.path());
    assert!(matches!(store.commit(), Err(StoreError::TakenOver(_))));
    drop(store);
    assert!(contents(folder.path()) == before);
}

#[test]
fn a_reader_stopped_with_the_lock_keeps_no_owner_out_and_lets_no_second_in() {
    let (folder, _) = holding(0, 0);
    let reader = File::open(folder.path().join("owner.lock")).unwrap();
    reader.lock_shared().unwrap();
    let _owner = Store::own(folder.path()).unwrap();
    assert!(is_owned(folder.path()));
    assert!(matches!(Store::own(folder.path()), Err(StoreError::Owned { .. })));
}

#[test]
fn whichever_page_is_lost_only_its_own_portions_are() {
    let (folder, _) = holding(60, 900);
    let path = folder.path().join(DATABASE);
    let whole = fs::read(&path).unwrap();
    let salvaged = |bytes: &[u8]| {
        fs::write(&path, bytes).unwrap();
        let store = Store::inspect(folder.path()).unwrap();
        let mut portions = store.salvage();
        let count = portions.by_ref().map(Result::unwrap).count();
        assert_eq!(portions.met_damage, count < 60);
        count
    };
    let ruined = |page: usize| {
        let mut bytes = whole.clone();
        bytes[page * 4096..][..4096].fill(0xAA);
        salvaged(&bytes)
    };
    // A page holds four portions, and one page is the root from which they all hang.
    let counts: Vec<_> = (1..whole.len() / 4096).map(ruined).collect();
    assert_eq!(counts.iter().filter(|&&count| count < 56).count(), 1, "{counts:?}");
    assert_eq!(counts.iter().filter(|&&count| count == 56).count(), 15, "{counts:?}");
    for (cut, least) in [(1, 59), (4_096, 56), (8_192, 52), (10_000, 48)] {
        assert!((least..60).contains(&salvaged(&whole[..whole.len() - cut])), "{cut}");
    }
}
