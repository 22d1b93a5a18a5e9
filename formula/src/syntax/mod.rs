//! From the text of an expression to its tree, by R's grammar.

mod deparse;
mod parser;
mod tokens;
mod tree;

pub(crate) use self::deparse::number_text;
pub(crate) use self::parser::parse;
pub(crate) use self::tree::{Argument, Binary, Expr, Kind, Span, Unary};
