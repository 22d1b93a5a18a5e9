//! Every limit in one place. `docs/limits.md` lists them for users.

const MIB: usize = 1 << 20;

/// Replicates in one cell. Cells without common random numbers start this many streams apart.
pub const REPLICATES: u64 = 1 << 40;
/// Cells in one experiment.
pub const CELLS: usize = 1_000_000;
/// Keys under `[grid]`.
pub(crate) const GRID_KEYS: usize = 100;
/// Lists and tables within one another in an experiment, each part of a dotted key included.
pub const NESTING: usize = 80;
/// The text of an experiment.
pub const EXPERIMENT_BYTES: usize = 16 * MIB;
/// The path of the experiment file, in a submission.
pub const EXPERIMENT_PATH_BYTES: usize = 4_096;
/// Files that travel with an experiment.
pub const FILES: usize = 10_000;
/// All the files of an experiment together.
pub const FILES_BYTES: usize = 1024 * MIB;
/// The path of such a file, short enough that the list of them fits in one gRPC message.
pub const PATH_BYTES: usize = 300;
/// Rows times columns of a CSV file.
pub(crate) const TABLE_CELLS: usize = 5_000_000;
/// The name of a run, an outcome or a worker.
pub const NAME_BYTES: usize = 1_000;
/// Probabilities, alphas or measures under `[summary]`, or asked for after a run.
pub const QUANTILES: usize = 1_000;
/// The values held at a time to find quantiles. With more, the rows are read again instead.
pub(crate) const QUANTILE_BYTES: usize = 48 * MIB;
/// The values of a Parquet row group, which an export holds until the group is full.
pub const ROW_GROUP_BYTES: usize = 48 * MIB;
/// Outcomes in one cell.
pub const OUTCOMES: usize = 100_000;
/// One failure or warning. Longer ones are cut.
pub const MESSAGE_BYTES: usize = 1_000;
/// Different failures, or warnings, counted one by one in a cell. The rest are counted together.
pub(crate) const DISTINCT_MESSAGES: usize = 500;
/// The message of a refused gRPC call, which travels in a header. Longer ones are cut.
pub const STATUS_BYTES: usize = 2_500;
/// Different warnings counted in one replicate of a script. Further ones are dropped.
pub const REPLICATE_WARNINGS: usize = 100;
/// The columns of a script's row: every field of every outcome.
pub const SCRIPT_COLUMNS: usize = 6 * OUTCOMES;
/// Entries under a script's `[methods]`.
pub const METHODS: usize = 1_000;
/// Levels of an outcome that is a text.
pub const LEVELS: usize = 200;
/// Replicates in a script's `batch`.
pub const BATCH: u64 = 1_000_000;
/// Packages and outside files recorded for a script. A change in further ones goes unnoticed.
pub const COMPONENTS: usize = 1_000;
/// Versions of one of them that are recorded for a run.
pub const COMPONENT_VERSIONS: usize = 20;
/// One line of the script protocol.
pub const SCRIPT_LINE_BYTES: usize = 64 * MIB;
/// A reason or traceback that a worker gives for declining a run. Longer ones are cut.
pub const REASON_BYTES: usize = 16_000;

/// Normals in one replicate of `extremes`.
pub const EXTREMES_SAMPLE: usize = 1_000_000_000;
/// The sample of one replicate of `bootstrap`.
pub const BOOTSTRAP_SAMPLE: usize = 1_000_000;
/// Resamples of that sample.
pub const RESAMPLES: usize = 1_000_000;
/// Customers measured in one replication of a queue.
pub const CUSTOMERS: usize = 1_000_000;
/// Customers who warm a queue up.
pub const WARMUP_CUSTOMERS: usize = 500_000;
/// Servers of a queue.
pub const SERVERS: usize = 1_000;
/// Observations resampled, or customers served, in one replicate, which cannot be interrupted.
pub const REPLICATE_STEPS: u64 = 10_000_000_000;
/// Draws of one kind that `replay` shows of `extremes`, `bootstrap` and `queue`.
pub const REPLAYED_DRAWS: usize = 1_000_000;

/// Points in a regression or queue design.
pub const DESIGN_POINTS: usize = 512;
/// Responses in one replicate, n times m. A thread holds a few copies of them for each lane.
pub const RESPONSES: usize = 1 << 20;
/// A standard deviation, and a term's largest value. Beyond these, variances could overflow.
pub const MAGNITUDES: std::ops::RangeInclusive<f64> = 1e-50..=1e50;
/// The shape of lognormal errors. Below, rounding swamps them; above, their variance overflows.
pub const LOGNORMAL_SHAPES: std::ops::RangeInclusive<f64> = 1e-6..=18.0;

/// The text of one expression of a formula model.
pub const EXPRESSION_BYTES: usize = 20_000;
/// The height of an expression's tree. A sum of k terms is k deep.
pub const EXPRESSION_DEPTH: usize = 200;
/// Entries under `[data]`, `[methods]` and `[truth]` of a formula model, together.
pub const FORMULA_ENTRIES: usize = 2_000;
/// The text of all those entries.
pub const FORMULA_BYTES: usize = 1_000_000;
/// Calls that draw, in one formula model.
pub const FORMULA_DRAWING_CALLS: usize = 1_000;
/// The elements of one vector or matrix.
pub const VECTOR_LENGTH: usize = 2_000_000;
/// Numbers that a replicate of a formula model holds at once. A thread needs 32 bytes for each.
pub const FORMULA_NUMBERS: usize = 16_000_000;
/// Constants and intermediate results in one cell of a formula model.
pub const FORMULA_VALUES: usize = 50_000;
/// Arithmetic on what a cell fixes, which is done whenever the cell is checked.
pub const FORMULA_FIXED_STEPS: u64 = 500_000_000;
/// The columns of a fit's design.
pub const DESIGN_COLUMNS: usize = 500;
/// Newton's iterations in one fit of `glm` or `coxph`.
pub const FIT_ITERATIONS: usize = 100;

/// A piece of a file or portion in transit; well under gRPC's 4 MiB a message.
pub const CHUNK_BYTES: usize = MIB;
/// A worker hands in a portion early once its rows take this much.
pub const PORTION_TARGET_BYTES: usize = 4 * MIB;
/// The summaries and rows of one portion.
pub const PORTION_BYTES: usize = 256 * MIB;
/// Results that wait for the coordinator to commit them. Workers are made to wait beyond it.
pub const QUEUED_RESULTS_BYTES: usize = 32 * MIB;
/// Shards of one experiment.
pub const SHARDS: u32 = 1_000_000;
/// Threads of one worker.
pub const THREADS: usize = 4_096;
/// Leases that a worker holds for each of its threads, when portions are very short.
pub const LEASES_PER_THREAD: usize = 32;
/// Workers connected to one coordinator.
pub const WORKERS: usize = 20_000;
/// Runs in progress on one coordinator.
pub const ACTIVE_RUNS: usize = 1_000;
/// Portions of one run waiting for a second worker to audit them. Further ones go unaudited.
pub const WAITING_AUDITS: usize = 4_096;
/// Workers that may die computing the same replicates before the run fails.
pub const STRIKES: u8 = 5;
