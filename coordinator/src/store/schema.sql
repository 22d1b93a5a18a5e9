-- Format 1. A change here needs a new format number and a tested migration.

-- `record` is a RunRecord. The greatest `sequence` was submitted last.
CREATE TABLE runs (
    id       TEXT PRIMARY KEY,
    sequence INTEGER NOT NULL,
    record   BLOB NOT NULL,
    checksum BLOB NOT NULL
);

-- The cells and files that each run uses, so that deleting it frees only what is its own.
CREATE TABLE uses (
    run  TEXT NOT NULL,
    hash BLOB NOT NULL,
    PRIMARY KEY (run, hash)
) WITHOUT ROWID;

-- Contents by their hash, in pieces: experiments, their files and their manifests.
CREATE TABLE files (
    hash  BLOB NOT NULL,
    piece INTEGER NOT NULL,
    data  BLOB NOT NULL,
    PRIMARY KEY (hash, piece)
);

-- Portions belong to a cell's identity, not to a run, and may overlap.
-- `record` is a PortionRecord, and `checksum` covers `cell`, `start`, `worker` and `record`.
CREATE TABLE portions (
    id        INTEGER PRIMARY KEY,
    cell      BLOB NOT NULL,
    start     INTEGER NOT NULL,
    worker    INTEGER NOT NULL,
    unaudited INTEGER NOT NULL,
    checksum  BLOB NOT NULL,
    record    BLOB NOT NULL
);
CREATE INDEX portions_by_cell ON portions (cell, start);

-- The PortionRecord holds the hash of `data`.
CREATE TABLE portion_rows (
    portion INTEGER PRIMARY KEY,
    data    BLOB NOT NULL
);

-- What a script's probe replicate gave on the first worker, and that worker's versions.
CREATE TABLE probes (
    cell        BLOB PRIMARY KEY,
    hash        BLOB NOT NULL,
    environment TEXT NOT NULL,
    checksum    BLOB NOT NULL
);

-- Worker processes that failed an audit.
CREATE TABLE excluded (worker INTEGER PRIMARY KEY);
