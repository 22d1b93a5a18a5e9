//! Replaces the rows of a fit by a triangle whose columns have the same lengths and angles.
//!
//! Each block of rows is factorised alone, and the blocks' triangles are piled up and factorised
//! again. That reads the data once, and is as stable as one factorisation of them all (Demmel,
//! Grigori, Hoemmen and Langou, SIAM J. Sci. Comput. 34, 2012).

use replicarlo_numerics::algebra::zeros;
use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::math::is_finite;
use replicarlo_numerics::vectorised;

use super::basis::Basis;
use super::columns::sum;
use super::rows::Rows;
use super::variables::{Data, Shape, Variables};
use crate::check::Checker;
use crate::error::Checked;
use crate::fit::failure::{Failure, Verdict};
use crate::syntax::Span;
use crate::tape::{BLOCK, Blockwise, Frame, Operation, SHORT, Slot, blocks};

/// With more columns than this, a sweep's block is too short beside the triangle.
pub(super) const MOST_IN_A_SWEEP: usize = BLOCK / 2;
/// So many triangles are piled up before they are made one.
const PILE: usize = 8;

/// Writes the triangle by columns, and how many rows are used.
#[derive(PartialEq)]
pub(super) struct Compression {
    pub shape: Shape,
    /// Whether rows are weighted, and the response is a last column, as least squares needs.
    pub is_linear: bool,
    pub has_trials: bool,
}

impl Compression {
    pub(super) fn record(
        self,
        checker: &mut Checker,
        variables: &Variables,
        span: Span,
    ) -> Checked<[Slot; 2]> {
        let side = self.side();
        checker.emit(self, &variables.slots(), [side * side, 1], span)
    }

    fn side(&self) -> usize {
        self.shape.columns + usize::from(self.is_linear)
    }

    fn is_swept(&self) -> bool {
        self.side() <= MOST_IN_A_SWEEP
    }

    fn block_len(&self) -> usize {
        match self.shape.rows {
            rows @ ..=SHORT => rows,
            _ if self.is_swept() => BLOCK,
            rows => rows.min(PILE * self.side()),
        }
    }

    /// Makes `basis` that of one block.
    #[inline(always)]
    fn factorise<V: Lanes>(&self, data: &Data<V>, rows: &Rows<V>, basis: &mut Basis<V>) {
        let Shape { columns, has_intercept, .. } = self.shape;
        if let Some(sums) = rows.simple_sums(data, has_intercept).filter(|_| self.is_linear) {
            let (line, left) = basis.regress_simply(data.design.get(1), data.response, sums);
            return basis.adopt(columns, &line, left);
        }
        let has_ones = has_intercept && rows.whole && !rows.changed;
        basis.span(&data.design, has_intercept, rows, has_ones.into());
        if self.is_linear {
            let response = rows.response(data, has_intercept, basis.column_mut(columns));
            basis.orthogonalise(columns, response);
        }
    }

    /// The most rows that the pile has.
    fn height(&self) -> usize {
        self.side() * PILE.min(self.shape.rows.div_ceil(self.block_len()))
    }
}

pub(super) struct Workspace<V: Lanes> {
    rows: Rows<V>,
    /// Of a block, and of the pile.
    block: Basis<V>,
    joint: Basis<V>,
    pile: Vec<V>,
    triangles: usize,
}

impl Operation for Compression {
    type Scratch<V: Lanes> = Workspace<V>;

    fn scratch<V: Lanes>(&self) -> Workspace<V> {
        // A column may be aliased in some rows, and not in all. Only noise is dropped.
        let [block, joint] = [(); 2].map(|()| Basis::new(self.side(), f64::EPSILON));
        let pile = zeros(self.side() * self.height());
        Workspace { rows: Rows::new(self.is_linear), block, joint, pile, triangles: 0 }
    }

    fn blockwise(&self) -> Option<Blockwise> {
        self.is_swept().then_some(Blockwise::REDUCTION)
    }

    fn run<V: Lanes>(&self, space: &mut Workspace<V>, frame: Frame<'_, V>) {
        let Workspace { rows, block: basis, joint, pile, triangles } = space;
        let [triangle, count] = frame.outputs else { unreachable!("two outputs") };
        vectorised!(V, {
            let (side, height) = (self.side(), self.height());
            let mut verdict = Verdict::new(frame.failures);
            if frame.block.is_first() {
                (*triangles, count[0]) = (0, V::splat(0.0));
            }
            for block in blocks(0..frame.inputs.get(0).len(), self.block_len()) {
                basis.resize(block.len());
                let data = self.shape.data(frame.inputs, block);
                rows.find(&data, self.shape.has_intercept.into(), self.has_trials, &mut verdict);
                count[0] += rows.count;
                self.factorise(&data, rows, basis);
                if *triangles == PILE {
                    joint.span_columns(pile, height, height);
                    joint.write_triangle(pile, height);
                    *triangles = 1;
                }
                basis.write_triangle(&mut pile[*triangles * side..], height);
                *triangles += 1;
            }
            if frame.block.is_last {
                if *triangles == 1 {
                    triangle.copy_from_slice(pile);
                } else {
                    joint.span_columns(pile, height, *triangles * side);
                    joint.write_triangle(triangle, side);
                }
                verdict.flag(count[0].eq(V::splat(0.0)), Failure::TooFewRows);
                verdict.flag(!is_finite(sum(triangle)), Failure::Overflow);
            }
        })
    }

    fn scratch_len(&self) -> usize {
        (self.side() + 3) * (2 * (self.side() + self.height()) + self.block_len())
    }

    fn work(&self) -> u64 {
        let side = self.side() as u64 + 4;
        side * side * (self.shape.rows as u64 + side)
    }
}
