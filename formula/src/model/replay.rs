//! One replicate's `[data]`, for `replay`.

use replicarlo_numerics::lanes::{Job, Lanes};
use replicarlo_numerics::stream::Xoshiro;
use serde_json::Value as Json;

use crate::tape::{Machine, Recorder, Slot, Tape, Vectors};
use crate::value::{Mode, Value};

/// A tape that keeps every entry of `[data]`, where the model's own reuses their buffers.
pub(super) struct Replay {
    pub(super) tape: Tape,
    entries: Vec<(String, Shown)>,
}

enum Shown {
    Numbers { slot: Slot, kept: Option<Slot>, mode: Mode, dim: Option<[usize; 2]> },
    Texts(Json),
}

/// Where the numbers of `value` are computed.
pub(super) fn slots(value: &Value) -> impl Iterator<Item = Slot> + use<> {
    value
        .sample()
        .into_iter()
        .flat_map(|sample| [sample.numbers.slot].into_iter().chain(sample.kept))
}

impl Replay {
    pub(super) fn new(recorder: &Recorder, data: &[(&str, Value)]) -> Self {
        let shown = |value: &Value| match value {
            Value::Texts(texts) => {
                Some(Shown::Texts(unboxed(texts.iter().map(|t| Json::from(&**t)).collect())))
            }
            Value::Factor(factor) => Some(Shown::Texts(
                factor.labels().iter().map(|label| Json::from(label.as_deref())).collect(),
            )),
            other => other.sample().map(|x| Shown::Numbers {
                slot: x.numbers.slot,
                kept: x.kept,
                mode: x.numbers.mode,
                dim: x.numbers.dim,
            }),
        };
        let results: Vec<_> = data.iter().flat_map(|(_, value)| slots(value)).collect();
        let entries =
            data.iter().filter_map(|(name, value)| Some((name.to_string(), shown(value)?)));
        Self { tape: Tape::new(recorder, &results, &[]), entries: entries.collect() }
    }

    /// The data of the replicate whose stream is `first`.
    pub(super) fn data(&self, first: Xoshiro) -> Json {
        let vectors = Vectors::of(&self.tape);
        vectors.dispatch(Show { replay: self, vectors, first })
    }
}

struct Show<'a> {
    replay: &'a Replay,
    vectors: Vectors,
    first: Xoshiro,
}

impl Job for Show<'_> {
    type Output = Json;

    fn run<V: Lanes>(self) -> Json {
        let Replay { tape, entries } = self.replay;
        let mut machine = Machine::<V>::new(tape, self.vectors, self.first);
        machine.run_batch();
        let damage = machine.damage(0);
        let read = |slot: Slot| -> Vec<f64> {
            let failed = damage.behind([slot]).is_some();
            machine
                .result(slot)
                .iter()
                .map(|x| if failed { f64::NAN } else { x.lanes()[0] })
                .collect()
        };
        let json = |shown: &Shown| match *shown {
            Shown::Texts(ref texts) => texts.clone(),
            Shown::Numbers { slot, kept, mode, dim } => {
                let values = read(slot);
                let element = |i: usize| number(values[i], mode);
                match (dim, kept.map(read)) {
                    (_, Some(kept)) => {
                        (0..kept.len()).filter(|&i| kept[i] != 0.0).map(element).collect()
                    }
                    (Some([rows, columns]), _) => {
                        let row = |i| (0..columns).map(|j| element(j * rows + i)).collect::<Json>();
                        (0..rows).map(row).collect()
                    }
                    _ => unboxed((0..values.len()).map(element).collect()),
                }
            }
        };
        entries.iter().map(|(name, shown)| (name.clone(), json(shown))).collect()
    }
}

/// A list, or its only element.
fn unboxed(mut elements: Vec<Json>) -> Json {
    if elements.len() == 1 { elements.remove(0) } else { elements.into() }
}

fn number(value: f64, mode: Mode) -> Json {
    match (value, mode) {
        _ if value.is_nan() => Json::Null,
        (_, Mode::Logical) => (value != 0.0).into(),
        (f64::INFINITY, _) => "Inf".into(),
        (f64::NEG_INFINITY, _) => "-Inf".into(),
        _ => value.into(),
    }
}
