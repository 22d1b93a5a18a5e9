//! Cox's proportional hazards, with the tie corrections of Efron (JASA 72, 1977) or Breslow.

use replicarlo_numerics::algebra::zeros;
use replicarlo_numerics::lanes::{Lanes, Mask, prefetch};
use replicarlo_numerics::vectorised;

use super::columns::{everywhere, sum};
use super::newton::{self, Newton};
use super::outputs::{ByRow, Estimates};
use super::risk_sets::{RiskSets, TieRule};
use super::rows::Rows;
use super::variables::{Data, Shape};
use crate::fit::failure::{Failure, Verdict};
use crate::tape::{Frame, Inputs, Lookahead, Operation, SHORT};

/// So many places before it is needed, a record is asked for from memory.
const AHEAD: usize = 8;

/// Reads what a compression of the design gave, and then the variables. The design begins with an
/// intercept, which centres the other columns.
#[derive(PartialEq)]
pub(super) struct Cox {
    pub rule: TieRule,
    pub shape: Shape,
}

pub(super) struct Workspace<V: Lanes> {
    rows: Rows<V>,
    sets: RiskSets<V>,
    newton: Newton<V>,
    /// For one block, the columns that are to be sorted: the deaths, the basis and any offset.
    block: Vec<V>,
    spare: Vec<V>,
    /// The deaths of all rows, with a bit for each lane, so that they stay in the cache.
    died: Vec<u32>,
    /// The other columns of all rows, lane by lane. Sorting then fetches a row in one go.
    records: Vec<f64>,
}

impl Cox {
    fn record_len(&self) -> usize {
        self.shape.columns - 1 + usize::from(self.shape.has_offset())
    }
}

impl Operation for Cox {
    type Scratch<V: Lanes> = Workspace<V>;

    const SKIPS_UNREAD: bool = true;

    fn scratch<V: Lanes>(&self) -> Workspace<V> {
        let (n, block_len) = (self.shape.rows, newton::block_len(self.shape.rows));
        Workspace {
            rows: Rows::new(false),
            sets: RiskSets::new(self.rule, n, self.shape.columns - 1),
            newton: Newton::new(self.shape, 1),
            block: zeros(block_len * (1 + self.record_len())),
            spare: zeros(block_len),
            died: vec![0; (n * V::WIDTH).div_ceil(32)],
            records: vec![0.0; n * V::WIDTH * self.record_len()],
        }
    }

    fn run<V: Lanes>(&self, space: &mut Workspace<V>, frame: Frame<'_, V>) {
        let (compressed, inputs) = frame.inputs.split_at(2);
        let (estimates, by_row) = Estimates::of(frame.outputs);
        vectorised!(V, {
            let mut verdict = Verdict::new(frame.failures);
            space.newton.begin(compressed, &mut verdict);
            self.load(space, inputs, &mut verdict);
            self.sort(space);
            let Workspace { rows, sets, newton, .. } = space;
            newton.maximise(sets, &mut verdict);
            let deviance = estimates.need_deviance().then(|| sets.deviance(newton));
            estimates.write(newton.conclude(deviance), &mut verdict);
            if !ByRow::are_read(by_row) {
                return;
            }

            let all = 0..self.shape.rows;
            let (data, mut out) = (self.shape.data(inputs, all.clone()), ByRow::of(by_row, all));
            rows.find(&data, 0, false, &mut verdict);
            out.write_frame(&data, rows, &newton.coefficients, verdict.sound());
            let centre = reference(&data, rows, &newton.coefficients);
            for predictor in out.predictor {
                *predictor -= centre;
            }
            if !out.scores.is_empty() {
                sets.residuals(newton, out.scores);
            }
        })
    }

    fn scratch_len(&self) -> usize {
        newton::scratch_len(self.shape, 2 * self.shape.columns + 16)
    }

    fn work(&self) -> u64 {
        newton::work(self.shape)
    }
}

impl Cox {
    /// Writes the keys and the records.
    #[inline(always)]
    fn load<V: Lanes>(
        &self,
        space: &mut Workspace<V>,
        inputs: Inputs<V>,
        verdict: &mut Verdict<V>,
    ) {
        let Workspace { rows, sets, newton, block: columns, spare, died, records } = space;
        let (zero, one, width) = (V::splat(0.0), V::splat(1.0), self.record_len());
        let mut events = zero;
        died.fill(0);
        for block in newton.span.blocks() {
            let (data, len) = (self.shape.data(inputs, block.clone()), block.len());
            let mut ahead = Lookahead::after::<V>(&block, self.shape.rows, 2 + width);
            rows.find(&data, 0, false, verdict);
            let keys = sets.order.keys[block.clone()].iter_mut();
            for (key, (&time, &used)) in keys.zip(data.response.iter().zip(&rows.used)) {
                *key = V::select(used, -time, V::splat(f64::NAN));
            }
            ahead.fetch(inputs.iter().chain([&sets.order.keys[..]]));
            newton.basis.extend_all(&data.design, rows, &mut spare[..len], columns, len);
            ahead.fetch(inputs.iter().chain([&sets.order.keys[..]]));
            if let Some(offset) = data.offset {
                rows.load(offset, &mut columns[width * len..][..len]);
            }
            // The intercept's column is 1 in the rows used, so without a status all of those die.
            let deaths = &mut columns[..len];
            if let Some(status) = data.partner {
                rows.load(status, deaths);
                let mut invalid = !everywhere::<V>();
                for death in &*deaths {
                    invalid = invalid | !(death.eq(zero) | death.eq(one));
                }
                verdict.flag(invalid, Failure::NotAStatus);
            }
            events += sum(deaths);
            for (row, death) in block.clone().zip(deaths) {
                died[row * V::WIDTH / 32] |= death.eq(one).bits() << (row * V::WIDTH % 32);
            }
            for (k, column) in columns.chunks_exact(len).skip(1).take(width).enumerate() {
                ahead.fetch(inputs.iter().chain([&sets.order.keys[..]]));
                for (row, value) in block.clone().zip(column) {
                    let records = &mut records[row * V::WIDTH * width..][..V::WIDTH * width];
                    for (lane, &value) in value.lanes().iter().enumerate() {
                        records[lane * width + k] = value;
                    }
                }
            }
        }
        verdict.flag(events.eq(zero), Failure::NoEvents);
    }

    /// Puts the records in the order of the times.
    #[inline(always)]
    fn sort<V: Lanes>(&self, Workspace { sets, newton, died, records, .. }: &mut Workspace<V>) {
        let (span, n, width) = (&mut newton.span, self.shape.rows, self.record_len());
        sets.sort();
        let (order, records, died) = (&sets.order, &records[..], &died[..]);
        let record = |row: usize, lane| &records[(row * V::WIDTH + lane) * width..][..width];
        let (columns, offsets) = (&mut span.columns[..], &mut span.offset[..]);
        for (place, deaths) in sets.deaths.iter_mut().enumerate() {
            for lane in 0..if n > SHORT && place + AHEAD < n { V::WIDTH } else { 0 } {
                let coming = record(order.origin(place + AHEAD, lane), lane);
                coming.first().into_iter().chain(coming.last()).for_each(prefetch);
            }
            for (lane, death) in deaths.lanes_mut().iter_mut().enumerate() {
                let row = order.origin(place, lane);
                let bit = row * V::WIDTH + lane;
                *death = f64::from(died[bit / 32] >> (bit % 32) & 1);
                let own = record(row, lane);
                for (k, &value) in own[..self.shape.columns - 1].iter().enumerate() {
                    columns[k * n + place].lanes_mut()[lane] = value;
                }
                if let Some(offset) = offsets.get_mut(place) {
                    offset.lanes_mut()[lane] = own[width - 1];
                }
            }
        }
        let mean = sum(&span.offset) / span.count;
        for offset in &mut span.offset {
            *offset -= mean;
        }
        sets.find_ties(span.block_len);
    }
}

/// The linear predictor of the row that `coxph` takes as its reference. That row has the mean of
/// the offset and of each column, but 0 in a column that holds only -1, 0 and 1.
fn reference<V: Lanes>(data: &Data<V>, rows: &Rows<V>, coefficients: &[V]) -> V {
    vectorised!(V, {
        let mut total = V::splat(0.0);
        for (&offset, &used) in data.offset.unwrap_or_default().iter().zip(&rows.used) {
            total += offset.only(used);
        }
        for (column, &coefficient) in data.design.iter().skip(1).zip(coefficients) {
            let (mut sum, mut centred) = (V::splat(0.0), !everywhere::<V>());
            for (&x, &used) in column.iter().zip(&rows.used) {
                sum += x.only(used);
                centred = centred | used & !(x.eq(V::splat(0.0)) | x.abs().eq(V::splat(1.0)));
            }
            total += (coefficient * sum).only(centred);
        }
        total / rows.count
    })
}
