//! From one cell of an experiment to a model that can be simulated.

mod entries;
mod outcomes;
mod parameters;
mod replay;
mod simulator;
mod truth;

use std::collections::HashSet;
use std::ops::Range;
use std::sync::Arc;

use replicarlo_common::experiment::Written;
use replicarlo_common::label::Labels;
use replicarlo_common::model::{Context, Declaration, Model, Simulator};
use replicarlo_common::rows::Declared;
use replicarlo_common::text::{abridged, grouped};
use replicarlo_common::{Malformed, Problem, limits};
use replicarlo_numerics::stream::{Checkpoint, Generator, Streams, Xoshiro};

use self::entries::{Entry, Section};
use self::outcomes::Outcome;
use self::replay::Replay;
use crate::check::{Checker, Unusable};
use crate::tape::{Slot, Tape};
use crate::value::Value;

/// What `kind = "formula"` declares.
pub const KIND: Declaration = Declaration {
    sections: &["parameters", "data", "methods", "truth"],
    names_file: |key, _| key == parameters::FILE,
    ..Declaration::in_process("formula")
};

/// One cell of a formula model.
struct Formula {
    origin: Xoshiro,
    alpha: f64,
    tape: Tape,
    declared: Vec<Declared>,
    labels: Labels,
    outcomes: Vec<Outcome>,
    methods: Vec<Method>,
    /// For each entry of the file, its name if it is under `[data]`.
    data_names: Vec<Option<String>>,
    replay: Replay,
}

struct Method {
    name: String,
    outcomes: Range<usize>,
}

/// Checks one cell, and compiles its expressions.
pub fn build(context: &mut Context<'_>) -> Result<Box<dyn Model>, Problem> {
    let (experiment, settings) = (context.experiment, context.experiment.settings());
    check_settings(context)?;
    let entries = entries::read(experiment)?;
    let section = |section| entries.iter().filter(|e| e.section == section).collect::<Vec<_>>();
    let mut checker = Checker::new(settings.alpha, entries::streams(&entries)?);
    let parameters = parameters::define(context, &mut checker, &entries::mentioned(&entries))?;
    for Entry { section, field, .. } in &entries {
        let is_expression = matches!(field.written(), Written::Text(_));
        context.identity.text(section.name()).text(field.key()).integer(is_expression.into());
        context.identity.text(&field.level().to_string());
    }

    refuse_early_use(&mut checker, &entries);
    let data = check_data(&mut checker, &section(Section::Data), &parameters)?;
    let (mut outcomes, methods) = check_methods(&mut checker, &section(Section::Methods))?;
    if outcomes.is_empty() {
        let remedy = "add a [methods] section, with a line such as `ols = \"lm(y ~ x)\"`";
        return Err(experiment.top().problem("methods", "the model reports nothing", remedy));
    }
    truth::assign(context, &mut checker, &section(Section::Truth), &mut outcomes)?;

    let (mut declared, mut labels) = (Vec::new(), Labels::new());
    for (outcome, label) in outcomes.iter_mut().map(|outcome| outcome.declare(&checker)) {
        labels.insert(outcome.name.clone(), label);
        declared.push(outcome);
    }
    // All the data are computed, so that which replicates fail does not depend on the methods.
    let computed: Vec<_> = data.iter().flat_map(|(_, value)| behind(value)).collect();
    let results: Vec<_> = outcomes.iter().flat_map(|o| o.own_slots().chain(o.truth)).collect();
    let tape = Tape::new(&checker.recorder, &results, &computed);
    let replay = Replay::new(&checker.recorder, &data);
    check_size(context, &tape, &replay.tape)?;

    let data_name =
        |entry: &Entry<'_>| (entry.section == Section::Data).then(|| entry.name().into());
    let data_names = entries.iter().map(data_name).collect();
    let origin = Xoshiro::seeded(settings.seed).jumped(context.first_stream);
    Ok(Box::new(Formula {
        origin,
        alpha: settings.alpha,
        tape,
        declared,
        labels,
        outcomes,
        methods,
        data_names,
        replay,
    }))
}

fn check_settings(context: &Context<'_>) -> Result<(), Problem> {
    let (model, known) = (context.experiment.section("model"), ["kind", parameters::FILE]);
    if let Err(problem) = model.allow(&known) {
        let remedy = "[model] takes `kind` and `file`; put numbers under [parameters], and \
                      expressions under [data] or [methods]";
        return Err(Problem { remedy: remedy.into(), ..problem });
    }
    if context.experiment.settings().generator != Generator::Xoshiro {
        let message = "formulas draw only from xoshiro256++";
        return Err(context.experiment.top().problem(
            "generator",
            message,
            "leave `generator` out",
        ));
    }
    Ok(())
}

/// Explains the use of an entry above the place where it is defined.
fn refuse_early_use(checker: &mut Checker, entries: &[Entry<'_>]) {
    for entry in entries.iter().filter(|entry| entry.section != Section::Truth) {
        let name = entry.name();
        if !checker.variables.contains_key(name) && !["pi", "T", "F"].contains(&name) {
            let message = format!("`{name}` is not yet defined here");
            let remedy =
                "an entry sees only those above it, and [data] comes before [methods]".into();
            checker.unusable.insert(name.into(), Unusable { message, remedy });
        }
    }
}

fn check_data<'a>(
    checker: &mut Checker,
    entries: &[&Entry<'a>],
    parameters: &[&str],
) -> Result<Vec<(&'a str, Value)>, Problem> {
    let mut data = Vec::new();
    for entry in entries {
        let name = entry.name();
        if parameters.contains(&name) {
            let message = format!("`{name}` is both a parameter and an entry of [data]");
            return Err(entry.field.problem(message, "rename one of them"));
        }
        let value = entry.check(checker)?;
        checker.unusable.remove(name);
        checker.variables.insert(name.into(), value.clone());
        data.push((name, value));
    }
    Ok(data)
}

fn check_methods(
    checker: &mut Checker,
    entries: &[&Entry<'_>],
) -> Result<(Vec<Outcome>, Vec<Method>), Problem> {
    let (mut outcomes, mut methods, mut names) = (Vec::new(), Vec::new(), HashSet::new());
    let mut ambiguous = Vec::new();
    for entry in entries {
        let (name, value, first) = (entry.name(), entry.check(checker)?, outcomes.len());
        if outcomes.len() + value.len().unwrap_or(0) > limits::OUTCOMES {
            let message =
                format!("there are more than {} outcomes", grouped(limits::OUTCOMES as u64));
            return Err(entry.field.problem(message, "report summaries of long vectors"));
        }
        let own = outcomes::of(checker, name, &value, entry.span());
        outcomes.extend(own.map_err(|error| entry.problem(error))?);
        for name in outcomes[first..].iter().map(|outcome| outcome.label.name()) {
            let fault =
                if name.len() > limits::NAME_BYTES { "is too long" } else { "is given twice" };
            if name.len() > limits::NAME_BYTES || !names.insert(name.clone()) {
                let message = format!("the outcome's name `{}` {fault}", abridged(&name, 80));
                return Err(entry.field.problem(message, "rename the method or its terms"));
            }
        }
        methods.push(Method { name: name.into(), outcomes: first..outcomes.len() });
        match (checker.variables.get(name), &value) {
            (None | Some(Value::Null), _) => {
                checker.unusable.remove(name);
                checker.variables.insert(name.into(), value);
            }
            (Some(Value::Numbers(earlier)), Value::Numbers(numbers)) if earlier == numbers => {}
            (Some(_), _) => {
                let message = format!("`{name}` is both a method and a variable above it");
                let unusable = Unusable { message, remedy: "rename the method".into() };
                if checker.unusable.insert(name.into(), unusable).is_none() {
                    ambiguous.push(name);
                }
            }
        }
    }
    // In `mu = "mu"` under [truth], the parameter is meant, and not the method that estimates it.
    for name in ambiguous {
        checker.unusable.remove(name);
    }
    Ok((outcomes, methods))
}

/// Results that cannot be had without every draw and index in `value`.
fn behind(value: &Value) -> Vec<Slot> {
    match value {
        Value::Fit(fit) => fit.degrees_of_freedom().into(),
        Value::Test(test) => test.report.p.into_iter().collect(),
        _ => replay::slots(value).collect(),
    }
}

fn check_size(context: &Context<'_>, tape: &Tape, replay: &Tape) -> Result<(), Problem> {
    let message = if tape.memory().max(replay.memory()) > limits::FORMULA_NUMBERS {
        let most = grouped(limits::FORMULA_NUMBERS as u64);
        format!("a replicate would hold more than {most} numbers at once")
    } else if tape.work() > limits::REPLICATE_STEPS {
        format!("a replicate could take more than {} steps", grouped(limits::REPLICATE_STEPS))
    } else {
        return Ok(());
    };
    Err(context.keys.problem("kind", message, "use shorter or fewer vectors"))
}

impl Model for Formula {
    fn outcomes(&self) -> &[Declared] {
        &self.declared
    }

    fn labels(&self) -> Labels {
        self.labels.clone()
    }

    fn streams(&self) -> Arc<dyn Streams> {
        Arc::new(self.origin)
    }

    fn simulator(&self, checkpoint: &Checkpoint) -> Result<Box<dyn Simulator + '_>, Malformed> {
        Ok(simulator::start(self, Xoshiro::resume(checkpoint)?))
    }

    fn data(&self, checkpoint: &Checkpoint) -> Result<serde_json::Value, Malformed> {
        Ok(self.replay.data(Xoshiro::resume(checkpoint)?))
    }
}
