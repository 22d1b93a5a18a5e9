//! Choices that the cell makes: `if`, `switch`, `&&` and `||`. A branch not taken is not checked.

use crate::check::{Call, Checker, Function, mismatch, quoted};
use crate::error::{Checked, Error};
use crate::syntax::{Argument, Binary, Expr, number_text};
use crate::value::{Mode, Numbers, Value};

pub(super) const FUNCTIONS: &[Function] =
    &[Function { name: "switch", parameters: "EXPR ...", check: switch }];

fn switch(call: &mut Call<'_>) -> Checked<Value> {
    let (selector, alternatives) = (call.required("EXPR")?, call.dots());
    let has_value = |alternative: &&&Argument| alternative.value.is_some();
    let (chosen, shown) = match call.checker.value(selector)? {
        Value::Texts(texts) if texts.len() == 1 => {
            let defaults: Vec<_> = alternatives.iter().filter(|a| a.name.is_none()).collect();
            if let Some(second) = defaults.get(1) {
                let remedy = "name every alternative but the default, as in `normal = rnorm(n)`";
                return Err(Error::new(second.span, "switch() has two defaults", remedy));
            }
            // An empty alternative falls through to the next.
            let from_match =
                alternatives.iter().skip_while(|a| a.name.as_deref() != Some(&texts[0]));
            (from_match.filter(has_value).chain(defaults).next(), format!("'{}'", texts[0]))
        }
        Value::Numbers(_) => {
            let place = call.checker.number(selector)?;
            (alternatives.get((place as usize).wrapping_sub(1)), number_text(place))
        }
        other => return Err(mismatch(selector, &other, "one text or number")),
    };
    let chosen = chosen.and_then(|alternative| alternative.value.as_ref()).ok_or_else(|| {
        let message = format!("{} is {shown}, for which switch() has nothing", quoted(selector));
        Error::new(selector.span, message, "add that alternative, or correct the value")
    })?;
    call.checker.value(chosen)
}

impl Checker {
    pub(crate) fn branch(
        &mut self,
        condition: &Expr,
        yes: &Expr,
        no: Option<&Expr>,
    ) -> Checked<Value> {
        let taken = if self.flag(condition)? { Some(yes) } else { no };
        taken.map_or(Ok(Value::Null), |branch| self.value(branch))
    }

    pub(super) fn short_circuit(
        &mut self,
        operator: Binary,
        operands: [&Expr; 2],
    ) -> Checked<Value> {
        let decisive = operator == Binary::OrElse;
        let mut value = !decisive;
        for operand in operands {
            let Numbers { slot, .. } = self.numbers(operand)?;
            if slot.len() != 1 || self.fixed(slot).is_none() {
                let symbol = operator.symbol();
                let message = format!("`{symbol}` takes single values that the cell fixes");
                return Err(Error::new(operand.span, message, format!("write `{}`", &symbol[1..])));
            }
            // Checking the operand again would double the work at each level of a chain.
            value = match self.fixed(slot) {
                Some(&[number]) if !number.is_nan() => number != 0.0,
                _ => self.flag(operand)?,
            };
            if value == decisive {
                break;
            }
        }
        Ok(self.fixed_vector(vec![value.into()], Mode::Logical).into())
    }
}
