//! Sorting, and the statistics of a sorted sample. One sort serves them all.

use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::math::{ceiling, floor, is_nan};
use replicarlo_numerics::vectorised;

use super::pick::look_up;
use super::reductions::Sum;
use super::{belongs, indicator, missing_where};
use crate::check::{Call, Checker, Function};
use crate::error::Checked;
use crate::failure::Failure;
use crate::fit::kernel::order;
use crate::syntax::number_text;
use crate::tape::{Frame, Operation, Slot};
use crate::value::{Mode, Numbers, Sample, Value};

pub(super) const FUNCTIONS: &[Function] = &[
    Function { name: "sort", parameters: "x decreasing na.last ...", check: sort },
    Function { name: "median", parameters: "x na.rm ...", check: median },
    Function {
        name: "quantile",
        parameters: "x probs na.rm names type digits ...",
        check: quantile,
    },
];

/// A sample's numbers in order and then NA; how many numbers it has; and how many NA.
fn sorted(call: &mut Call<'_>, x: &Sample, decreasing: bool) -> Checked<[Slot; 3]> {
    let (len, inputs) = (x.numbers.len(), [x.numbers.slot].into_iter().chain(x.kept));
    call.checker.emit(Sort { len, decreasing }, &inputs.collect::<Vec<_>>(), [len, 1, 1], call.span)
}

fn sort(call: &mut Call<'_>) -> Checked<Value> {
    let (x, decreasing) = (call.sample("x")?, call.flag("decreasing", false)?);
    let [values, ..] = sorted(call, &x, decreasing)?;
    let numbers = Numbers::of(values, x.numbers.mode);
    match call.optional("na.last", Checker::fixed_numbers)?.as_deref() {
        Some([1.0]) if x.kept.is_none() => return Ok(numbers.into()),
        Some([removes]) if removes.is_nan() => {}
        None => {}
        Some(_) => {
            let remedy = "give NA, or TRUE for a vector of fixed length";
            return Err(call.error("na.last", "`na.last` cannot have this value here", remedy));
        }
    }
    // R drops NA, so the result may be shorter.
    let kept = call.checker.present(values, None, call.span)?;
    call.checker.leading.insert(kept);
    Ok(Sample { numbers, kept: Some(kept), usually_whole: x.kept.is_none() || x.usually_whole }
        .into())
}

fn median(call: &mut Call<'_>) -> Checked<Value> {
    let x = call.sample("x")?;
    trimmed_mean(call, &x, 0.5)
}

pub(super) fn trimmed_mean(call: &mut Call<'_>, x: &Sample, trim: f64) -> Checked<Value> {
    let (inputs, na_rm) = (sorted(call, x, false)?, call.flag("na.rm", false)?);
    let [slot] = call.checker.emit(TrimmedMean { trim, na_rm }, &inputs, [1], call.span)?;
    // R's median of an odd number of elements is one of them, and so has their type.
    let is_element = trim >= 0.5 && x.kept.is_none() && !na_rm && x.numbers.len() % 2 == 1;
    Ok(Numbers::of(slot, if is_element { x.numbers.mode } else { Mode::Double }).into())
}

fn quantile(call: &mut Call<'_>) -> Checked<Value> {
    let x = call.sample("x")?;
    let probs = call.optional("probs", Checker::fixed_numbers)?;
    let probs = probs.unwrap_or(vec![0.0, 0.25, 0.5, 0.75, 1.0]);
    if !probs.iter().all(|p| (0.0..=1.0).contains(p)) {
        return Err(call.error(
            "probs",
            "`probs` are not all probabilities",
            "give numbers from 0 to 1",
        ));
    }
    if call.optional("type", Checker::number)?.is_some_and(|kind| kind != 7.0) {
        let remedy = "leave `type` out, or use `kind = \"r\"`";
        return Err(call.error(
            "type",
            "formulas have only R's default quantiles, of type 7",
            remedy,
        ));
    }
    call.checker.recorder.spend(100 * probs.len() as u64, call.span)?;
    let percent = |p: &f64| number_text(format!("{:.6e}", 100.0 * p).parse().unwrap_or(0.0)) + "%";
    let names =
        call.flag("names", true)?.then(|| probs.iter().map(|p| percent(p).into()).collect());
    let (inputs, len) = (sorted(call, &x, false)?, probs.len());
    let quantiles = Quantiles { probs, na_rm: call.flag("na.rm", false)? };
    let [slot] = call.checker.emit(quantiles, &inputs, [len], call.span)?;
    Ok(Numbers { names, ..Numbers::vector(slot) }.into())
}

#[derive(PartialEq)]
struct Sort {
    len: usize,
    decreasing: bool,
}

impl Operation for Sort {
    type Scratch<V: Lanes> = ();

    fn scratch<V: Lanes>(&self) {}

    fn work(&self) -> u64 {
        order::work(self.len) / 2
    }

    fn run<V: Lanes>(&self, (): &mut (), frame: Frame<'_, V>) {
        let (values, kept) = (frame.inputs.get(0), frame.inputs.optional(1));
        let [sorted, counts, missing] = frame.outputs else { unreachable!("three outputs") };
        vectorised!(V, {
            let sign = V::splat(if self.decreasing { -1.0 } else { 1.0 });
            let (mut count, mut nas) = (V::splat(0.0), V::splat(0.0));
            for (i, (key, &x)) in sorted.iter_mut().zip(values).enumerate() {
                let counts = belongs(kept, i) & !is_nan(x);
                *key = V::select(counts, sign * x, V::splat(f64::INFINITY));
                count += indicator(counts);
                nas += indicator(belongs(kept, i) & is_nan(x));
            }
            order::sort(sorted);
            for (i, key) in sorted.iter_mut().enumerate() {
                *key = missing_where(count.le(V::splat(i as f64)), sign * *key);
            }
            (counts[0], missing[0]) = (count, nas);
        })
    }
}

/// From [`Sort`]'s outputs. A `trim` of one half or more gives the median.
#[derive(PartialEq)]
struct TrimmedMean {
    trim: f64,
    na_rm: bool,
}

impl Operation for TrimmedMean {
    type Scratch<V: Lanes> = ();

    fn scratch<V: Lanes>(&self) {}

    fn run<V: Lanes>(&self, (): &mut (), frame: Frame<'_, V>) {
        let [sorted, count, missing] = [0, 1, 2].map(|index| frame.inputs.get(index));
        frame.outputs[0][0] = vectorised!(V, {
            let (last, half) = (count[0] - V::splat(1.0), V::splat(0.5));
            let mean = if self.trim >= 0.5 {
                look_up(sorted, floor(last * half)) * half
                    + look_up(sorted, ceiling(last * half)) * half
            } else {
                let (mut sum, cut) = (Sum::new(), floor(count[0] * V::splat(self.trim)));
                for (i, &x) in sorted.iter().enumerate() {
                    let place = V::splat(i as f64);
                    sum.add(x, cut.le(place) & place.le(last - cut));
                }
                sum.mean()
            };
            if self.na_rm { mean } else { missing_where(V::splat(0.0).lt(missing[0]), mean) }
        });
    }
}

/// From [`Sort`]'s outputs, by Hyndman and Fan's seventh definition.
#[derive(PartialEq)]
struct Quantiles {
    probs: Vec<f64>,
    na_rm: bool,
}

impl Operation for Quantiles {
    type Scratch<V: Lanes> = ();

    fn scratch<V: Lanes>(&self) {}

    fn run<V: Lanes>(&self, (): &mut (), frame: Frame<'_, V>) {
        let [sorted, count, missing] = [0, 1, 2].map(|index| frame.inputs.get(index));
        vectorised!(V, {
            let one = V::splat(1.0);
            if !self.na_rm {
                frame.failures.fail::<V>(one.le(missing[0]), Failure::QuantileOfMissing);
            }
            for (out, &p) in frame.outputs[0].iter_mut().zip(&self.probs) {
                let place = one + (count[0] - one) * V::splat(p);
                let below = look_up(sorted, floor(place) - one);
                let above = look_up(sorted, ceiling(place) - one);
                let share = place - floor(place);
                *out = V::select(below.eq(above), below, (one - share) * below + share * above);
            }
        })
    }
}
