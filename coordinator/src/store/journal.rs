//! Reading SQLite's rollback journal, which holds the committed contents of every page that an
//! unfinished transaction may have overwritten.
//!
//! The format is part of SQLite's stable file format. A journal is a series of segments, each a
//! header followed by records of a page's number, its contents and a checksum. A header is marked
//! only once its records are on disk, and only after that are those pages overwritten.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::Path;

use super::disk::{read_at, word};

const MARK: [u8; 8] = [0xd9, 0xd5, 0x05, 0xf9, 0x20, 0xa1, 0x63, 0xd7];
const NUMBER_BYTES: u64 = 4;
const CHECKSUM_BYTES: u64 = 4;

/// The journal of an unfinished transaction.
pub(super) struct Journal {
    file: File,
    /// Equal in two readings only if they are of one transaction, at the same stage.
    pub(super) segments: Vec<Segment>,
    pub(super) page_bytes: u64,
    /// The length of the database before the transaction.
    pub(super) pages: u64,
    /// Where each page's contents are, by its number from 0. [`Self::index`] fills it.
    places: HashMap<u64, u64>,
}

#[derive(PartialEq)]
pub(super) struct Segment {
    first_record: u64,
    records: u64,
    /// Random for each segment.
    nonce: u32,
}

impl Journal {
    /// `None` unless the database may hold uncommitted pages.
    pub(super) fn open(path: &Path) -> io::Result<Option<Self>> {
        let file = match File::open(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            opened => opened?,
        };
        let header_at = |start| {
            let mut header = [0; 28];
            read_at(&file, &mut header, start).map(|()| header)
        };
        loop {
            let first = header_at(0)?;
            let [pages, sector_bytes, page_bytes] =
                [16, 20, 24].map(|at| u64::from(word(&first, at)));
            let is_sane =
                (32..=65_536).contains(&sector_bytes) && (512..=65_536).contains(&page_bytes);
            if !first.starts_with(&MARK) || !is_sane {
                return Ok(None);
            }
            let (mut segments, mut header, mut start) = (Vec::new(), first, 0);
            while header.starts_with(&MARK) {
                let (first_record, records) = (start + sector_bytes, u64::from(word(&header, 8)));
                segments.push(Segment { first_record, records, nonce: word(&header, 12) });
                start = (first_record + records * record_bytes(page_bytes))
                    .next_multiple_of(sector_bytes);
                header = header_at(start)?;
            }
            // Had the transaction ended meanwhile, its later segments would seem never to have been.
            if header_at(0)? == first {
                return Ok(Some(Self {
                    file,
                    segments,
                    page_bytes,
                    pages,
                    places: HashMap::new(),
                }));
            }
        }
    }

    /// Finds out which pages the journal holds.
    pub(super) fn index(&mut self) -> io::Result<()> {
        for segment in &self.segments {
            for record in 0..segment.records {
                let start = segment.first_record + record * record_bytes(self.page_bytes);
                let mut number = [0; NUMBER_BYTES as usize];
                read_at(&self.file, &mut number, start)?;
                // Pages count from 1, so 0 is past the end of the file.
                let Some(page) = word(&number, 0).checked_sub(1) else { return Ok(()) };
                self.places.entry(page.into()).or_insert(start + NUMBER_BYTES);
            }
        }
        Ok(())
    }

    /// The file and place that hold the committed byte at `offset` of the database, if this does.
    pub(super) fn locate(&self, offset: u64) -> Option<(&File, u64)> {
        let place = self.places.get(&(offset / self.page_bytes))?;
        Some((&self.file, place + offset % self.page_bytes))
    }
}

fn record_bytes(page_bytes: u64) -> u64 {
    NUMBER_BYTES + page_bytes + CHECKSUM_BYTES
}
