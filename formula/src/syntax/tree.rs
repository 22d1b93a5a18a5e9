//! The tree of an expression.

use crate::error::{Checked, Error};

/// A range of bytes in an expression's text.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct Span {
    pub(crate) start: usize,
    pub(crate) end: usize,
}

impl Span {
    /// From the start of this span to the end of `last`.
    pub(crate) fn to(self, last: Self) -> Self {
        Self { start: self.start, end: last.end }
    }
}

/// An expression. It displays as R's `deparse` writes it, which is how R names a model's terms.
#[derive(Debug, Clone)]
pub(crate) struct Expr {
    pub(crate) kind: Kind,
    pub(crate) span: Span,
}

#[derive(Debug, Clone)]
pub(crate) enum Kind {
    Null,
    /// `TRUE`, `FALSE` or `NA`.
    Logical(Option<bool>),
    /// Such as `2L`.
    Integer(f64),
    Number(f64),
    Text(String),
    Name(String),
    /// Parentheses.
    Group(Box<Expr>),
    Unary(Unary, Box<Expr>),
    Binary(Binary, Box<Expr>, Box<Expr>),
    /// `function(arguments)`. The function's name begins where the span does.
    Call {
        function: String,
        arguments: Vec<Argument>,
    },
    /// `of[arguments]`.
    Index {
        of: Box<Expr>,
        arguments: Vec<Argument>,
    },
    /// `of[[index]]`.
    Element {
        of: Box<Expr>,
        index: Box<Expr>,
    },
    /// `of$name`.
    Field {
        of: Box<Expr>,
        name: String,
    },
    If {
        condition: Box<Expr>,
        yes: Box<Expr>,
        no: Option<Box<Expr>>,
    },
}

/// One argument of a call or an index.
#[derive(Debug, Clone)]
pub(crate) struct Argument {
    pub(crate) name: Option<String>,
    /// Absent in such as `X[, 1]` and `switch(k, a = , b = 1)`.
    pub(crate) value: Option<Expr>,
    /// Covers the name and the value.
    pub(crate) span: Span,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Unary {
    Minus,
    Plus,
    Not,
    /// A formula with no left side.
    Tilde,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Binary {
    Tilde,
    Or,
    /// `||`
    OrElse,
    And,
    /// `&&`
    AndThen,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    NotEqual,
    Add,
    Subtract,
    Multiply,
    Divide,
    /// `%%`
    Modulo,
    /// `%/%`
    Quotient,
    /// `%*%`
    MatrixProduct,
    /// `:`
    Colon,
    Power,
}

impl Argument {
    /// The value, where an argument may not be empty.
    pub(crate) fn required(&self) -> Checked<&Expr> {
        let remedy = "give it a value, or remove the extra comma";
        self.value.as_ref().ok_or_else(|| Error::new(self.span, "an argument is empty", remedy))
    }
}

impl Unary {
    pub(crate) fn symbol(self) -> &'static str {
        match self {
            Self::Minus => "-",
            Self::Plus => "+",
            Self::Not => "!",
            Self::Tilde => "~",
        }
    }
}

impl Binary {
    /// Each operator's symbol. One that begins another comes after it.
    pub(super) const SYMBOLS: [(&str, Self); 21] = [
        ("~", Self::Tilde),
        ("||", Self::OrElse),
        ("|", Self::Or),
        ("&&", Self::AndThen),
        ("&", Self::And),
        ("<=", Self::LessOrEqual),
        ("<", Self::Less),
        (">=", Self::GreaterOrEqual),
        (">", Self::Greater),
        ("==", Self::Equal),
        ("!=", Self::NotEqual),
        ("+", Self::Add),
        ("-", Self::Subtract),
        ("^", Self::Power),
        ("**", Self::Power),
        ("*", Self::Multiply),
        ("/", Self::Divide),
        ("%%", Self::Modulo),
        ("%/%", Self::Quotient),
        ("%*%", Self::MatrixProduct),
        (":", Self::Colon),
    ];

    pub(crate) fn symbol(self) -> &'static str {
        Self::SYMBOLS.iter().find(|(_, operator)| *operator == self).map_or("", |entry| entry.0)
    }
}

impl Expr {
    /// Visits this expression and all within it, in the order in which they begin.
    pub(crate) fn visit(&self, visitor: &mut impl FnMut(&Self)) {
        visitor(self);
        let (parts, arguments): ([Option<&Self>; 3], &[Argument]) = match &self.kind {
            Kind::Group(of) | Kind::Unary(_, of) | Kind::Field { of, .. } => {
                ([Some(of), None, None], &[])
            }
            Kind::Binary(_, of, other) | Kind::Element { of, index: other } => {
                ([Some(of), Some(other), None], &[])
            }
            Kind::Call { arguments, .. } => ([None; 3], arguments),
            Kind::Index { of, arguments } => ([Some(of), None, None], arguments),
            Kind::If { condition, yes, no } => ([Some(condition), Some(yes), no.as_deref()], &[]),
            _ => return,
        };
        let arguments = arguments.iter().map(|argument| argument.value.as_ref());
        parts.into_iter().chain(arguments).flatten().for_each(|part| part.visit(visitor));
    }
}
