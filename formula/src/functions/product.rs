//! `%*%`.

use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::vectorised;

use crate::check::{Checker, within_length};
use crate::error::{Checked, Error};
use crate::syntax::Span;
use crate::tape::{Frame, Operation};
use crate::value::{Mode, Numbers};

impl Checker {
    /// As in R, a vector counts as a row or as a column, whichever fits.
    pub(super) fn matrix_product(
        &mut self,
        a: &Numbers,
        b: &Numbers,
        span: Span,
    ) -> Checked<Numbers> {
        let (m, n) = (a.len(), b.len());
        let ([rows, inner], [b_rows, columns]) = match (a.dim, b.dim) {
            (Some(a), Some(b)) => (a, b),
            (Some(a), None) => (a, if a[1] == n { [n, 1] } else { [1, n] }),
            (None, Some(b)) => (if b[0] == m { [1, m] } else { [m, 1] }, b),
            (None, None) if m == n => ([1, m], [n, 1]),
            (None, None) if m == 1 => ([1, 1], [1, n]),
            (None, None) => ([1, m], [n, 1]),
        };
        if inner != b_rows {
            let message = format!("{} cannot multiply {}", a.describe(), b.describe());
            let remedy = "give the left side as many columns as the right side has rows";
            return Err(Error::new(span, message, remedy));
        }
        let len = within_length(rows as f64 * columns as f64, span)?;
        let [slot] = self.emit(Product { rows, inner, columns }, &[a.slot, b.slot], [len], span)?;
        let (names, column_names) = (a.dim.and(a.names.clone()), b.column_names.clone());
        Ok(Numbers { slot, mode: Mode::Double, dim: Some([rows, columns]), names, column_names })
    }
}

#[derive(PartialEq)]
struct Product {
    rows: usize,
    inner: usize,
    columns: usize,
}

impl Operation for Product {
    type Scratch<V: Lanes> = ();

    fn scratch<V: Lanes>(&self) {}

    fn work(&self) -> u64 {
        (self.rows * self.columns) as u64 * self.inner as u64
    }

    fn run<V: Lanes>(&self, (): &mut (), frame: Frame<'_, V>) {
        let (a, b, rows) = (frame.inputs.get(0), frame.inputs.get(1), self.rows.max(1));
        vectorised!(V, {
            for (j, out) in frame.outputs[0].chunks_exact_mut(rows).enumerate() {
                out.fill(V::splat(0.0));
                for (column, &weight) in a.chunks_exact(rows).zip(&b[j * self.inner..]) {
                    for (out, &entry) in out.iter_mut().zip(column) {
                        *out += entry * weight;
                    }
                }
            }
        })
    }
}
