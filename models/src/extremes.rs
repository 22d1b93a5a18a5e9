//! `extremes`: the minimum and maximum of n standard normals, and how far apart their sizes are.

use replicarlo_common::rows::{Declared, Form};
use replicarlo_common::{Problem, limits, vectorised};
use replicarlo_numerics::lanes::{Lanes, Mask};
use serde_json::{Value, json};

use crate::Model;
use crate::vector::{Draws, Kernel, Row, box_muller, exp, first_lane, into_model};
use replicarlo_common::model::{Context, Declaration};

/// Uniforms drawn between two looks at the records. The bits do not depend on it.
const BLOCK: usize = 64;

pub(crate) const KIND: Declaration = Declaration::in_process("extremes");

pub(crate) fn build(context: &mut Context<'_>) -> Result<Box<dyn Model>, Problem> {
    context.keys.allow(&["kind", "n"])?;
    let n = context.keys.require("n", "4000")?.size(1..=limits::EXTREMES_SAMPLE)?;
    context.identity.integer(n as u64);
    let outcomes = [("min", None), ("max", None), ("asymmetry", Some(0.0))]
        .map(|(name, truth)| Declared { name: name.into(), form: Form::Number, truth });
    into_model(context, Extremes { n, outcomes })
}

struct Extremes {
    n: usize,
    outcomes: [Declared; 3],
}

impl Kernel for Extremes {
    type Scratch<V: Lanes> = [V; BLOCK];

    fn outcomes(&self) -> &[Declared] {
        &self.outcomes
    }

    fn draws(&self) -> u64 {
        self.n.next_multiple_of(2) as u64
    }

    fn scratch<V: Lanes>(&self) -> [V; BLOCK] {
        [V::splat(0.0); BLOCK]
    }

    fn batch<V: Lanes>(&self, block: &mut [V; BLOCK], draws: &mut Draws<V>, row: &mut Row<V>) {
        vectorised!(V, {
            let mut records = Records::default();
            let paired = self.n - self.n % 2;
            for start in (0..paired).step_by(BLOCK) {
                let uniforms = &mut block[..BLOCK.min(paired - start)];
                draws.fill_uniforms(uniforms);
                let contenders = records.contenders(uniforms);
                box_muller(contenders);
                records.update(contenders);
            }
            let odd_one = &mut block[..self.n % 2];
            draws.fill_normals(odd_one);
            records.update(odd_one);

            let Records { min, max } = records;
            row.number(min);
            row.number(max);
            row.number(max.abs() - min.abs());
        })
    }

    fn data<V: Lanes>(&self, draws: &mut Draws<V>) -> Value {
        let mut sample = vec![V::splat(0.0); self.n.min(limits::REPLAYED_DRAWS)];
        draws.fill_normals(&mut sample);
        json!({ "sample": first_lane(&sample) })
    }
}

/// The extremes so far.
struct Records<V> {
    min: V,
    max: V,
}

impl<V: Lanes> Default for Records<V> {
    #[inline(always)]
    fn default() -> Self {
        Self { min: V::splat(f64::INFINITY), max: V::splat(f64::NEG_INFINITY) }
    }
}

impl<V: Lanes> Records<V> {
    /// The pairs of `uniforms` that might break a record in some lane.
    ///
    /// Neither normal of a pair is larger than its radius, sqrt(-2 ln u1), so most pairs are known
    /// from u1 alone to change nothing. Leaving them untransformed gives the same bits.
    #[inline(always)]
    fn contenders<'a>(&self, uniforms: &'a mut [V]) -> &'a mut [V] {
        /// Far more than the rounding errors of the exponential and of the normals.
        const MARGIN: f64 = 1e-9;
        let safe_radius = self.max.min(-self.min).max(V::splat(0.0));
        let bound = exp((V::splat(-0.5) * safe_radius).mul_add(safe_radius, V::splat(MARGIN)));
        let (pairs, _) = uniforms.as_chunks_mut::<2>();
        let mut kept = 0;
        for next in 0..pairs.len() {
            // Copying every pair costs less than a branch that cannot be predicted.
            let pair = pairs[next];
            pairs[kept] = pair;
            kept += usize::from(pair[0].lt(bound).any());
        }
        pairs[..kept].as_flattened_mut()
    }

    #[inline(always)]
    fn update(&mut self, normals: &[V]) {
        for &z in normals {
            self.min = self.min.min(z);
            self.max = self.max.max(z);
        }
    }
}
