//! Writes an expression as R's `deparse` does.

use std::fmt::{self, Display, Formatter};

use super::tokens::is_plain_name;
use super::{Argument, Binary, Expr, Kind};

impl Display for Expr {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match &self.kind {
            Kind::Null => f.write_str("NULL"),
            Kind::Logical(None) => f.write_str("NA"),
            Kind::Logical(Some(value)) => f.write_str(if *value { "TRUE" } else { "FALSE" }),
            Kind::Integer(value) => write!(f, "{value}L"),
            Kind::Number(value) => f.write_str(&number_text(*value)),
            Kind::Text(text) => write!(f, "{text:?}"),
            Kind::Name(name) => Name(name).fmt(f),
            Kind::Group(inner) => write!(f, "({inner})"),
            Kind::Unary(operator, operand) => write!(f, "{}{operand}", operator.symbol()),
            Kind::Binary(operator, left, right) => {
                use Binary::{Colon, Divide, Modulo, Power, Quotient};
                let tight = matches!(operator, Colon | Divide | Modulo | Power | Quotient);
                let gap = if tight { "" } else { " " };
                write!(f, "{left}{gap}{}{gap}{right}", operator.symbol())
            }
            Kind::Call { function, arguments } => write!(f, "{function}({})", List(arguments)),
            Kind::Index { of, arguments } => write!(f, "{of}[{}]", List(arguments)),
            Kind::Element { of, index } => write!(f, "{of}[[{index}]]"),
            Kind::Field { of, name } => write!(f, "{of}${}", Name(name)),
            Kind::If { condition, yes, no } => {
                write!(f, "if ({condition}) {yes}")?;
                no.iter().try_for_each(|no| write!(f, " else {no}"))
            }
        }
    }
}

struct Name<'a>(&'a str);

impl Display for Name<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if is_plain_name(self.0) { f.write_str(self.0) } else { write!(f, "`{}`", self.0) }
    }
}

struct List<'a>(&'a [Argument]);

impl Display for List<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for (place, Argument { name, value, .. }) in self.0.iter().enumerate() {
            f.write_str(if place > 0 { ", " } else { "" })?;
            name.iter().try_for_each(|name| write!(f, "{} = ", Name(name)))?;
            value.iter().try_for_each(|value| value.fmt(f))?;
        }
        Ok(())
    }
}

/// A number as R writes it: to 15 significant digits, with an exponent if that is shorter.
pub(crate) fn number_text(value: f64) -> String {
    if !value.is_finite() {
        let infinity = if value > 0.0 { "Inf" } else { "-Inf" };
        return if value.is_nan() { "NA" } else { infinity }.into();
    }
    let rounded = format!("{:.14e}", value + 0.0);
    let (mantissa, exponent) = rounded.split_once('e').unwrap_or_default();
    let mantissa = mantissa.trim_end_matches('0').trim_end_matches('.');
    let exponent: i64 = exponent.parse().unwrap_or_default();
    let digits = mantissa.bytes().filter(u8::is_ascii_digit).count() as i64;
    let fixed = format!("{:.*}", (digits - 1 - exponent).max(0) as usize, value + 0.0);
    let scientific = format!("{mantissa}e{exponent:+03}");
    if fixed.len() <= scientific.len() { fixed } else { scientific }
}
