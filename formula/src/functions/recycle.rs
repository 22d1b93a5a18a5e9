//! R's rules for combining vectors element by element.

use crate::check::Checker;
use crate::error::{Checked, Error};
use crate::syntax::Span;
use crate::tape::{Operation, Slot};
use crate::value::{Mode, Numbers, Sample};

impl Checker {
    /// Applies an `operation` that takes each input either whole or as a single number. The result
    /// has the shape and names of the first operands that have them.
    pub(super) fn elementwise(
        &mut self,
        operation: impl Operation,
        operands: &[Sample],
        mode: Mode,
        span: Span,
    ) -> Checked<Sample> {
        let (inputs, mut result) = self.align(operands, span)?;
        [result.numbers.slot] = self.emit(operation, &inputs, [result.numbers.len()], span)?;
        result.numbers.mode = mode;
        Ok(result)
    }

    /// Each operand at the common length or at length 1, and the shape that they share.
    fn align(&mut self, operands: &[Sample], span: Span) -> Checked<(Vec<Slot>, Sample)> {
        let operands = self.on_one_selection(operands, span)?;
        let lens = || operands.iter().map(|operand| operand.numbers.len());
        let len = if lens().any(|len| len == 0) { 0 } else { lens().max().unwrap_or(0) };
        let mut inputs = Vec::new();
        for Sample { numbers, .. } in &operands {
            let single = numbers.len() == 1;
            inputs.push(if single {
                numbers.slot
            } else {
                self.recycled(numbers.slot, len, span)?
            });
        }

        let whole: Vec<_> = operands.iter().filter(|o| o.numbers.len() == len).collect();
        let matrices = || operands.iter().map(|o| &o.numbers).filter(|x| x.dim.is_some());
        let mut shape = (*whole.iter().find(|o| o.kept.is_some()).unwrap_or(&whole[0])).clone();
        if let Some(matrix) = matrices().next() {
            let fits = |x: &Numbers| x.dim.map_or(x.len() <= matrix.len(), |_| x.dim == matrix.dim);
            if let Some(other) = operands.iter().find(|other| !fits(&other.numbers)) {
                let (first, second) = (matrix.describe(), other.numbers.describe());
                let remedy = "give them one shape; c() makes a plain vector of a matrix";
                return Err(Error::new(span, format!("{first} does not fit {second}"), remedy));
            }
            if matrix.len() == len {
                let has_names = |x: &&Numbers| x.names.is_some() || x.column_names.is_some();
                shape.numbers = matrices().find(has_names).unwrap_or(matrix).clone();
            }
        } else if shape.kept.is_none() {
            shape.numbers.names = whole.iter().find_map(|o| o.numbers.names.clone());
        }
        Ok((inputs, shape))
    }

    /// The operands, once each is a single number or selected by one condition, or else all whole.
    fn on_one_selection(&mut self, operands: &[Sample], span: Span) -> Checked<Vec<Sample>> {
        let kept = operands.iter().find_map(|operand| operand.kept);
        let fits = |o: &Sample| o.kept == kept || o.kept.is_none() && o.numbers.len() == 1;
        if operands.iter().all(fits) {
            return Ok(operands.to_vec());
        }
        if operands.iter().any(|operand| operand.kept.is_some() && !operand.usually_whole) {
            let message =
                "a selection of random length is combined with a vector of another length";
            let remedy = "select both by the same condition, or combine them first and then select";
            return Err(Error::new(span, message, remedy));
        }
        operands.iter().map(|operand| self.whole(operand, span).map(Into::into)).collect()
    }

    /// `slot` repeated a whole number of times, to the length `len`.
    pub(super) fn recycled(&mut self, slot: Slot, len: usize, span: Span) -> Checked<Slot> {
        require_recycling(slot.len(), len, span)?;
        if len <= slot.len() {
            return Ok(slot.part(0, len));
        }
        let positions: Vec<_> = (0..len).map(|i| Some(i % slot.len())).collect();
        self.gather(slot, &positions, span)
    }
}

/// Refuses to recycle `len` elements to `wanted`, unless that divides evenly.
pub(super) fn require_recycling(len: usize, wanted: usize, span: Span) -> Checked<()> {
    if wanted.is_multiple_of(len) {
        return Ok(());
    }
    let message = format!("the lengths {len} and {wanted} do not fit");
    let remedy = format!("give a length of {wanted}, of 1, or one that divides {wanted} evenly");
    Err(Error::new(span, message, remedy))
}
