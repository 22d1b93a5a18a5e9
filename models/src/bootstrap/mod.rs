//! `bootstrap`: how often bootstrap intervals for a mean or a median cover the truth.
//!
//! The draws are made in lanes. Resampling is then done lane by lane, because it is all table
//! look-ups, and vector gathers are no faster than scalar loads, or on some CPUs much slower.

mod data;
mod indices;
mod interval;
mod population;
mod statistic;

use replicarlo_common::experiment::Keys;
use replicarlo_common::label::{Label, Labels};
use replicarlo_common::rows::{Declared, Form};
use replicarlo_common::text::grouped;
use replicarlo_common::{Problem, limits};
use replicarlo_numerics::lanes::{Lanes, Words};
use serde_json::{Value, json};

use self::indices::Indices;
use self::interval::{Method, Resampled};
use self::population::Population;
use self::statistic::{Sample, Statistic};
use crate::Model;
use crate::vector::{Draws, Kernel, Row, first_lane, into_model};
use replicarlo_common::model::{Context, Declaration};

const KEYS: [&str; 8] =
    ["kind", "n", "resamples", "distribution", "data", "column", "statistic", "methods"];

pub(crate) const KIND: Declaration =
    Declaration { names_file: |key, _| key == "data", ..Declaration::in_process("bootstrap") };

pub(crate) fn build(context: &mut Context<'_>) -> Result<Box<dyn Model>, Problem> {
    let (keys, settings) = (&context.keys, context.experiment.settings());
    keys.allow(&KEYS)?;
    let population = Population::read(keys, &mut context.notices)?;
    let (n, resamples) = read_sizes(keys, &population)?;
    let statistic = keys.or("statistic", Statistic::Mean, |f| f.choice(&Statistic::NAMES))?;
    let methods = keys.or("methods", vec![Method::Percentile], Method::read_list)?;

    let identity = &mut context.identity;
    population.identify(identity);
    identity.integer(n as u64).integer(resamples as u64).integer(statistic as u64);
    for method in &methods {
        identity.text(method.name());
    }
    if (resamples as f64 + 1.0) * settings.alpha < 2.0 {
        context.notices.push(format!(
            "{resamples} resamples are too few to reach the {} quantile, so the intervals will \
             be too short",
            settings.alpha / 2.0
        ));
    }

    let truth = Some(population.truth(statistic));
    let declare = |m: &Method| Declared { name: m.name().into(), form: Form::Interval, truth };
    let outcomes = methods.iter().map(declare).collect();
    let (indices, alpha) = (Indices::new(n, settings.generator), settings.alpha);
    let kernel =
        Bootstrap { population, n, resamples, statistic, methods, alpha, indices, outcomes };
    into_model(context, kernel)
}

/// `n` and `resamples`.
fn read_sizes(keys: &Keys<'_>, population: &Population) -> Result<(usize, usize), Problem> {
    let n = match population {
        Population::Data(data)
            if keys.get("n").is_none() && data.values.len() <= limits::BOOTSTRAP_SAMPLE =>
        {
            data.values.len()
        }
        _ => keys.require("n", "200")?.size(2..=limits::BOOTSTRAP_SAMPLE)?,
    };
    let resamples = keys.or("resamples", 999, |field| field.size(2..=limits::RESAMPLES))?;
    let most = limits::REPLICATE_STEPS / n as u64;
    if resamples as u64 > most {
        let message = format!("{resamples} resamples of {n} are too much work for one replicate");
        return Err(keys.problem("resamples", message, format!("take at most {}", grouped(most))));
    }
    Ok((n, resamples))
}

struct Bootstrap {
    population: Population,
    n: usize,
    resamples: usize,
    statistic: Statistic,
    methods: Vec<Method>,
    alpha: f64,
    indices: Indices,
    outcomes: Vec<Declared>,
}

struct Scratch<V: Lanes> {
    /// The samples, as they are drawn.
    drawn: Vec<V>,
    /// The draws of one resample.
    words: Vec<V::Words>,
    lanes: Vec<(Sample, Resampled)>,
}

impl Bootstrap {
    /// Draws each lane's sample and resamples it, showing each resample's draws to `watch`.
    fn resample<V: Lanes>(
        &self,
        Scratch { drawn, words, lanes }: &mut Scratch<V>,
        draws: &mut Draws<V>,
        mut watch: impl FnMut(&[V::Words]),
    ) {
        self.population.draw(draws, drawn);
        for (lane, (sample, resampled)) in lanes.iter_mut().enumerate() {
            resampled.restart(sample.load(drawn.iter().map(|x| x.lanes()[lane])));
        }
        for _ in 0..self.resamples {
            draws.fill_words(words);
            watch(words);
            for (lane, (sample, resampled)) in lanes.iter_mut().enumerate() {
                resampled.push(sample.estimate(self.indices.of(words, lane)));
            }
        }
    }
}

impl Kernel for Bootstrap {
    type Scratch<V: Lanes> = Scratch<V>;

    fn outcomes(&self) -> &[Declared] {
        &self.outcomes
    }

    fn labels(&self) -> Labels {
        let label = |method: &Method| (method.name().into(), Label::new(Some(method.name()), None));
        self.methods.iter().map(label).collect()
    }

    fn draws(&self) -> u64 {
        self.population.draws(self.n) + self.resamples as u64 * self.indices.words() as u64
    }

    fn scratch<V: Lanes>(&self) -> Scratch<V> {
        let studentised = self.methods.contains(&Method::Student);
        let lane = |_| (Sample::new(self.statistic, studentised), Resampled::default());
        Scratch {
            drawn: vec![V::splat(0.0); self.n],
            words: vec![V::Words::splat(0); self.indices.words()],
            lanes: (0..V::WIDTH).map(lane).collect(),
        }
    }

    fn batch<V: Lanes>(&self, scratch: &mut Scratch<V>, draws: &mut Draws<V>, row: &mut Row<V>) {
        self.resample(scratch, draws, |_| {});
        for &method in &self.methods {
            let [mut value, mut lower, mut upper] = [V::splat(0.0); 3];
            for (lane, (_, resampled)) in scratch.lanes.iter_mut().enumerate() {
                value.lanes_mut()[lane] = resampled.original.value;
                (lower.lanes_mut()[lane], upper.lanes_mut()[lane]) =
                    resampled.interval(method, self.alpha);
            }
            row.interval(value, lower, upper);
        }
    }

    fn data<V: Lanes>(&self, draws: &mut Draws<V>) -> Value {
        let (mut scratch, mut resamples) = (self.scratch(), Vec::new());
        self.resample(&mut scratch, draws, |words| {
            if (resamples.len() + 1) * self.n <= limits::REPLAYED_DRAWS {
                resamples.push(self.indices.of(words, 0).to_vec());
            }
        });
        json!({
            "sample": first_lane(&scratch.drawn),
            "estimates": scratch.lanes[0].1.estimates,
            "indices": resamples,
        })
    }
}
