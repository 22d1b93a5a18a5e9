//! Products of a constant matrix with vectors and matrices in lanes.

use std::hint::black_box;
use std::ops::Range;

use crate::lanes::Lanes;
use crate::vectorised;

use super::Matrix;
use super::tile::{Window, block_rows, pieces, short_products, store, with_constant};

/// With two columns that makes 12 sums, and leaves AVX2 a register to broadcast a constant in.
const PANEL_ROWS: usize = 6;

/// A constant matrix A whose products skip the zeros that begin and end its rows.
#[derive(Debug, Clone)]
pub struct Banded {
    rows: usize,
    columns: usize,
    panels: Vec<Panel>,
}

/// A few neighbouring rows.
#[derive(Debug, Clone)]
struct Panel {
    rows: Range<usize>,
    /// The columns from the first to the last that is in use.
    span: Range<usize>,
    /// Those columns, one after another.
    entries: Vec<f64>,
}

impl Banded {
    /// Copies `a` into the order in which products read it.
    pub fn new(a: &Matrix<f64>) -> Self {
        let count = a.rows.div_ceil(PANEL_ROWS);
        let panel = |p: usize| {
            let rows = p * a.rows / count..(p + 1) * a.rows / count;
            let used = |&j: &usize| rows.clone().any(|i| a[(i, j)] != 0.0);
            let start = (0..a.columns).find(used).unwrap_or(0);
            let span = start..(0..a.columns).rfind(used).map_or(0, |last| last + 1);
            let entries = span.clone().flat_map(|j| rows.clone().map(move |i| a[(i, j)])).collect();
            Panel { rows, span, entries }
        };
        Self { rows: a.rows, columns: a.columns, panels: (0..count).map(panel).collect() }
    }

    /// `out` = A x.
    pub fn apply<V: Lanes>(&self, x: &[V], out: &mut [V]) {
        vectorised!(V, {
            for panel in &self.panels {
                let x = Window::<V, 1>::new(x, panel.span.start, 0, panel.span.len());
                with_constant!(R = panel.rows.len(), [1 2 3 4 5 6], {
                    let mut sums = [[V::splat(0.0)]; R];
                    x.accumulate_constant(panel.entries.as_chunks().0, &mut sums);
                    out[panel.rows.start..][..R].copy_from_slice(sums.as_flattened());
                })
            }
        })
    }

    /// `out` = A B', less `shift[i]` throughout row i.
    pub fn cross<V: Lanes>(&self, b: &Matrix<V>, shift: Option<&[V]>, out: &mut Matrix<V>) {
        vectorised!(V, {
            assert!(b.columns == self.columns && (out.rows, out.columns) == (self.rows, b.rows));
            for block in pieces(b.rows, block_rows::<V>(b.columns)) {
                for panel in &self.panels {
                    with_constant!(R = panel.rows.len(), [1 2 3 4 5 6], {
                        panel.cross::<V, R>(b, block.clone(), shift, out)
                    })
                }
            }
        })
    }
}

impl Panel {
    /// Writes the products of its `R` rows with a `block` of B's.
    #[inline(always)]
    fn cross<V: Lanes, const R: usize>(
        &self,
        b: &Matrix<V>,
        mut block: Range<usize>,
        shift: Option<&[V]>,
        out: &mut Matrix<V>,
    ) {
        let mut start = [V::splat(0.0); R];
        if let Some(shift) = shift {
            for (start, &shift) in start.iter_mut().zip(&shift[self.rows.start..][..R]) {
                *start = -shift;
            }
        }
        let out = &mut out.entries[self.rows.start * b.rows..][..R * b.rows];
        // One vector at a time makes enough sums only if it is a pair of registers.
        if const { V::WIDTH > V::Part::WIDTH } && (1..=8).contains(&self.span.len()) {
            let vectors = (&b.entries[block.start * b.columns + self.span.start..], block.len());
            return with_constant!(D = self.span.len(), [1 2 3 4 5 6 7 8], {
                let columns = self.entries.as_chunks().0.first_chunk::<D>().expect("D columns");
                short_products(columns, &start, vectors, &mut out[block.start..], [b.columns, b.rows])
            });
        }
        if 4 * R <= 3 * V::REGISTERS / 4 {
            block.start = self.tiles::<V, R, 4>(b, block.clone(), &start, out);
        }
        if 2 * R <= 3 * V::REGISTERS / 4 {
            block.start = self.tiles::<V, R, 2>(b, block.clone(), &start, out);
        }
        self.tiles::<V, R, 1>(b, block, &start, out);
    }

    /// Takes rows of B from `block` for as long as there are `C`. Returns the first that is left.
    #[inline(always)]
    fn tiles<V: Lanes, const R: usize, const C: usize>(
        &self,
        b: &Matrix<V>,
        block: Range<usize>,
        start: &[V; R],
        out: &mut [V],
    ) -> usize {
        let (columns, stride, width) = (self.entries.as_chunks::<R>().0, b.columns, b.rows);
        let (entries, mut j) = (&b.entries[..], block.start);
        let mut first = j * stride + self.span.start;
        while j + C <= block.end {
            let mut sums = [[V::splat(0.0); C]; R];
            // Read afresh for each tile, since registers are too few to keep them in.
            for (sums, &start) in sums.iter_mut().zip(black_box(start)) {
                *sums = [start; C];
            }
            Window::new(entries, first, stride, columns.len())
                .accumulate_constant(columns, &mut sums);
            store(&sums, out, j, width);
            (j, first) = (j + C, first + C * stride);
        }
        j
    }
}
