//! Users' models: the keys of `kind = "python"`, `"r"` and `"command"`.

mod files;
mod kinds;
mod methods;
mod parameters;
#[cfg(test)]
mod tests;
mod truth;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use replicarlo_common::experiment::{Experiment, Field, File, Keys};
use replicarlo_common::{Hash, Hasher, Problem, limits};
use replicarlo_numerics::stream::{Generator, Mrg32k3a, Pcg64, Streams, Xoshiro};

use self::files::Folder;
pub use self::kinds::{COMMAND, PYTHON, R};
use self::methods::Method;
pub(crate) use self::parameters::r_string;
pub(crate) use self::truth::Truths;
use replicarlo_common::model::{Context, Declaration};

/// The keys that vary the model when they stand under `[grid]`. All others there are parameters.
const VARYING: [&str; 3] = ["script", "function", "command"];

/// What a user's model is written in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Language {
    /// A Python function.
    Python,
    /// An R function.
    R,
    /// Any program that speaks the script protocol.
    Command,
}

impl Language {
    fn kind(self) -> &'static Declaration {
        match self {
            Self::Python => &PYTHON,
            Self::R => &R,
            Self::Command => &COMMAND,
        }
    }

    fn keys(self) -> &'static [&'static str] {
        match self {
            Self::Python => {
                &["kind", "script", "function", "files", "timeout", "reproducible", "batch"]
            }
            Self::R => &[
                "kind",
                "script",
                "function",
                "files",
                "timeout",
                "reproducible",
                "streams",
                "batch",
            ],
            Self::Command => &["kind", "command", "files", "timeout", "reproducible"],
        }
    }
}

/// One cell of a user's model.
#[derive(Debug)]
pub struct Script {
    /// What a worker starts.
    pub program: Program,
    /// By ascending name, each with its value as an R expression for R, and otherwise as JSON.
    pub parameters: Vec<(String, String)>,
    /// How long one replicate may take.
    pub timeout: Option<Duration>,
    /// Whether a replicate is promised to give the same bits every time.
    pub reproducible: bool,
    /// The stream index of replicate 0.
    pub first_stream: u64,
    /// How many replicates one call of the function computes, if it is vectorised over them.
    pub batch: Option<u64>,
    pub(crate) alpha: f64,
    pub(crate) methods: Vec<Method>,
    pub(crate) truths: Truths,
    /// The cell's identity.
    pub(crate) id: Hash,
    streams: Arc<dyn Streams>,
}

/// A script or command with its files. Cells that have the same one can share an interpreter.
#[derive(Debug)]
pub struct Program {
    /// A hash of the rest, without the script's name.
    pub id: Hash,
    /// What it is written in.
    pub language: Language,
    /// The command, or else the script's name and its function's.
    pub words: Vec<String>,
    /// The working directory's contents, by paths that stay inside it.
    pub files: BTreeMap<String, File>,
}

impl Script {
    /// Where each replicate's draws begin.
    pub fn streams(&self) -> Arc<dyn Streams> {
        self.streams.clone()
    }

    /// How many replicates one call of the function computes.
    pub fn call_size(&self) -> u64 {
        self.batch.unwrap_or(1)
    }

    /// The cell numbered `cell` of an experiment whose kind is one of this crate's.
    pub(crate) fn prepare(experiment: &Experiment, cell: usize) -> Result<Self, Problem> {
        let choices =
            [Language::Python, Language::R, Language::Command].map(|l| (l.kind().name, l));
        let language = experiment.section("model").require("kind", "\"r\"")?.choice(&choices)?;
        Self::build(&mut Context::new(experiment, cell, language.kind())?, language)
    }

    /// Reads a cell's keys, and adds them to its identity.
    pub fn build(context: &mut Context<'_>, language: Language) -> Result<Self, Problem> {
        let experiment = context.experiment;
        // Unlike the context's keys, these are without the grid's levels.
        let section = experiment.section("model");
        let levels = experiment.levels(context.cell);
        let (varied, levels): (Vec<_>, Vec<_>) = levels.into_iter().partition(|level| {
            VARYING.contains(&level.key()) && language.keys().contains(&level.key())
        });
        let hint = "; the model's own parameters go under [parameters]";
        section.allow_with_hint(language.keys(), hint)?;
        if experiment.settings().generator != Generator::Xoshiro {
            let remedy = "remove it: a script's generator is set by its `kind`";
            return Err(experiment.top().problem(
                "generator",
                "`generator` is for built-in models",
                remedy,
            ));
        }

        let keys = if varied.is_empty() { &section } else { &context.keys };
        let program = read_program(experiment, language, keys, section.get("files"))?;
        let given = [experiment.section("parameters").fields(), &levels].concat();
        let parameters = parameters::read(&given, language)?;
        let methods = experiment.top().or("methods", Vec::new(), |f| methods::read(f, language))?;
        let truths = Truths::read(experiment.section("truth").fields(), &given)?;
        let batch = section.get("batch").map(|field| read_batch(field, &given)).transpose()?;
        let timeout_s = section.or("timeout", f64::INFINITY, Field::positive)?;
        let streams = read_streams(experiment, language, &section, context.first_stream)?;

        // A longer timeout turns failures into rows, so it is part of the identity.
        context.identity.hash(program.id).float(timeout_s);
        for word in streams.checkpoint(0).0 {
            context.identity.integer(word);
        }
        for (name, value) in &parameters {
            context.identity.text(name).text(value);
        }
        // Each of these adds nothing when absent, which leaves such a cell's identity as it was.
        if let Some(batch) = batch {
            context.identity.text("\0batch").integer(batch);
        }
        methods.iter().for_each(|method| method.hash_into(&mut context.identity));
        for truth in &truths.0 {
            context.identity.text("\0truth").text(&truth.key).float(truth.value);
        }
        Ok(Self {
            batch,
            alpha: experiment.settings().alpha,
            methods,
            truths,
            program,
            parameters,
            timeout: Duration::try_from_secs_f64(timeout_s).ok(),
            reproducible: section.or("reproducible", true, Field::boolean)?,
            first_stream: context.first_stream,
            id: context.identity.finish(),
            streams,
        })
    }
}

fn read_batch(batch: Field<'_>, parameters: &[Field<'_>]) -> Result<u64, Problem> {
    if let Some(size) = parameters.iter().find(|field| field.key() == "size") {
        let message = "with `batch`, the function's `size` is the number of replicates";
        return Err(size.problem(message, "give this parameter another name"));
    }
    batch.integer(1..=limits::BATCH)
}

fn read_program(
    experiment: &Experiment,
    language: Language,
    keys: &Keys<'_>,
    files: Option<Field<'_>>,
) -> Result<Program, Problem> {
    let mut folder = Folder::new(experiment.source());
    let mut id = Hasher::new("program");
    let (words, script) = if language == Language::Command {
        let words =
            read_command(keys.require("command", "[\"julia\", \"model.jl\"]")?, &mut folder)?;
        id.integer(words.len() as u64);
        for word in &words {
            id.text(word);
        }
        (words, None)
    } else {
        let example = if language == Language::R { "\"model.R\"" } else { "\"model.py\"" };
        let (name, hash) = folder.add_script(keys.require("script", example)?)?;
        let function = keys.or("function", "simulate", read_word)?;
        id.hash(hash).text(function);
        (vec![name.to_owned(), function.to_owned()], Some(name))
    };
    for field in files.map(Field::list).unwrap_or_default() {
        folder.add(field)?;
    }
    let files = folder.into_files();
    for (path, file) in files.iter().filter(|(path, _)| Some(path.as_str()) != script) {
        id.text(path).hash(file.hash());
    }
    Ok(Program { id: id.finish(), language, words, files })
}

/// The command's words. Those that name a file beside the experiment bring it along.
fn read_command<'a>(command: Field<'a>, folder: &mut Folder<'a>) -> Result<Vec<String>, Problem> {
    let mut words = Vec::new();
    for field in command.list() {
        let word = read_word(field)?;
        let travels = folder.has(word);
        if travels {
            folder.add(field)?;
        }
        words.push(match (words.is_empty(), travels) {
            // Without a slash it would be sought on PATH.
            (true, true) if !word.contains('/') => format!("./{word}"),
            (true, false) if word.starts_with("./") => return Err(field.file().unwrap_err()),
            (true, false) if word.is_empty() || word.contains(' ') && !word.starts_with('/') => {
                break;
            }
            _ => word.to_owned(),
        });
    }
    if words.is_empty() {
        let what = "the program and its arguments as a list, such as [\"julia\", \"model.jl\"]";
        return Err(command.expected(what));
    }
    Ok(words)
}

/// A text that can be handed to a program.
fn read_word(field: Field<'_>) -> Result<&str, Problem> {
    let word = field.text()?;
    if word.contains('\0') {
        Err(field.expected("a text without null characters"))
    } else {
        Ok(word)
    }
}

fn read_streams(
    experiment: &Experiment,
    language: Language,
    section: &Keys<'_>,
    first_stream: u64,
) -> Result<Arc<dyn Streams>, Problem> {
    type Seeding = fn(u32) -> Mrg32k3a;
    const SEEDINGS: [(&str, Seeding); 3] = [
        ("parallel", Mrg32k3a::seeded),
        ("doRNG", Mrg32k3a::seeded_as_dorng),
        ("future", Mrg32k3a::seeded_as_future),
    ];
    let seed = experiment.settings().seed;
    Ok(match language {
        Language::Python => Arc::new(Pcg64::seeded(seed).jumped(first_stream)),
        Language::Command => Arc::new(Xoshiro::seeded(seed).jumped(first_stream)),
        Language::R if seed > i32::MAX as u64 => {
            let message = format!("the seed {seed} is too large for R's `set.seed`");
            return Err(experiment.top().problem("seed", message, "give one up to 2,147,483,647"));
        }
        Language::R => {
            let seeding = section.or("streams", SEEDINGS[0].1, |field| field.choice(&SEEDINGS))?;
            Arc::new(seeding(seed as u32).jumped(first_stream))
        }
    })
}
