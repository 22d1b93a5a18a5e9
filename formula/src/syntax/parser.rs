//! Precedence climbing over R's operators.

use replicarlo_common::limits;
use replicarlo_common::text::grouped;

use super::tokens::{Token, tokens};
use super::{Argument, Binary, Expr, Kind, Span, Unary};
use crate::error::{Checked, Error};

/// How tightly operators bind, loosest first, as in R's `?Syntax`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Binding {
    Anything,
    Tilde,
    Or,
    And,
    Not,
    Comparison,
    Sum,
    Product,
    Percent,
    Colon,
    Sign,
    Power,
}

fn binding(operator: Binary) -> Binding {
    use Binary::*;
    match operator {
        Tilde => Binding::Tilde,
        Or | OrElse => Binding::Or,
        And | AndThen => Binding::And,
        Less | LessOrEqual | Greater | GreaterOrEqual | Equal | NotEqual => Binding::Comparison,
        Add | Subtract => Binding::Sum,
        Multiply | Divide => Binding::Product,
        Modulo | Quotient | MatrixProduct => Binding::Percent,
        Colon => Binding::Colon,
        Power => Binding::Power,
    }
}

/// Parses one whole expression. Its tree is no deeper than [`limits::EXPRESSION_DEPTH`], so later
/// stages may recurse.
pub(crate) fn parse(text: &str) -> Checked<Expr> {
    if text.len() > limits::EXPRESSION_BYTES {
        let most = grouped(limits::EXPRESSION_BYTES as u64);
        let message = format!("the expression is longer than {most} bytes");
        let remedy = "split it into several entries, and put long lists under [parameters]";
        return Err(Error::new(Span::default(), message, remedy));
    }
    let mut parser = Parser { text, tokens: tokens(text)?, next: 0, nesting: 0, brackets: 0 };
    let (expr, _) = parser.expression(Binding::Anything)?;
    match parser.peek() {
        Token::End => Ok(expr),
        Token::Mark('=') => {
            let remedy = "compare with `==`; each entry names one expression, with no assignments";
            Err(Error::new(parser.span(), "`=` cannot stand here", remedy))
        }
        _ => Err(parser.unexpected("an operator")),
    }
}

/// An expression and the height of its tree.
type Parsed = (Expr, usize);

struct Parser<'a> {
    text: &'a str,
    tokens: Vec<(Token, Span)>,
    next: usize,
    /// Calls of [`Self::expression`] in progress.
    nesting: usize,
    /// Brackets that are open, within which a line may break anywhere.
    brackets: usize,
}

impl Parser<'_> {
    /// Takes every operator that binds more tightly than `floor`.
    fn expression(&mut self, floor: Binding) -> Checked<Parsed> {
        self.nesting += 1;
        within_depth(self.nesting, self.span())?;
        let (mut left, mut height) = self.operand()?;
        let mut compared = false;
        loop {
            let (start, token) = (left.span, self.peek().clone());
            let continues = match token {
                Token::Operator(operator) => binding(operator) > floor,
                _ => matches!(token, Token::Mark('(' | '[' | '$') | Token::DoubleBracket),
            };
            if !continues {
                break;
            }
            self.refuse_new_statement()?;
            let at = self.take();
            let (kind, below) = match token {
                Token::Operator(operator) => {
                    let binds = binding(operator);
                    if std::mem::replace(&mut compared, binds == Binding::Comparison) && compared {
                        let remedy = "join two comparisons with `&`, as in `a < x & x < b`";
                        return Err(Error::new(at, "comparisons cannot be chained", remedy));
                    }
                    // `^` alone groups from the right.
                    let floor = if binds == Binding::Power { Binding::Sign } else { binds };
                    let (right, below) = self.expression(floor)?;
                    (Kind::Binary(operator, left.into(), right.into()), below)
                }
                token => self.suffix(left, &token)?,
            };
            left = Expr { kind, span: start.to(self.last()) };
            height = within_depth(height.max(below) + 1, at)?;
        }
        self.nesting -= 1;
        Ok((left, height))
    }

    fn operand(&mut self) -> Checked<Parsed> {
        let start = self.span();
        let (kind, below) = match self.peek().clone() {
            Token::Atom(kind) => {
                self.take();
                (kind, 0)
            }
            Token::Operator(Binary::Subtract) => self.prefix(Unary::Minus, Binding::Sign)?,
            Token::Operator(Binary::Add) => self.prefix(Unary::Plus, Binding::Sign)?,
            Token::Operator(Binary::Tilde) => self.prefix(Unary::Tilde, Binding::Tilde)?,
            Token::Mark('!') => self.prefix(Unary::Not, Binding::Not)?,
            Token::Mark('(') => {
                self.take();
                let (inner, below) = self.enclosed(')')?;
                (Kind::Group(inner.into()), below)
            }
            Token::If => self.conditional()?,
            _ => return Err(self.unexpected("a value")),
        };
        Ok((Expr { kind, span: start.to(self.last()) }, within_depth(below + 1, start)?))
    }

    fn prefix(&mut self, operator: Unary, floor: Binding) -> Checked<(Kind, usize)> {
        self.take();
        let (operand, height) = self.expression(floor)?;
        Ok((Kind::Unary(operator, operand.into()), height))
    }

    fn conditional(&mut self) -> Checked<(Kind, usize)> {
        self.take();
        self.expect('(')?;
        let (condition, first) = self.enclosed(')')?;
        let (yes, second) = self.expression(Binding::Anything)?;
        let (mut no, mut height) = (None, first.max(second));
        if let Token::Else = self.peek() {
            self.take();
            let (otherwise, third) = self.expression(Binding::Anything)?;
            (no, height) = (Some(otherwise.into()), height.max(third));
        }
        Ok((Kind::If { condition: condition.into(), yes: yes.into(), no }, height))
    }

    /// A call, an index or a field, whose `opening` has been taken.
    fn suffix(&mut self, of: Expr, opening: &Token) -> Checked<(Kind, usize)> {
        Ok(match opening {
            Token::Mark('(') => {
                let Kind::Name(function) = of.kind else {
                    let remedy = "to multiply, write `*` before the parenthesis";
                    return Err(Error::new(of.span, "this is not a function's name", remedy));
                };
                let (arguments, height) = self.arguments(')')?;
                (Kind::Call { function, arguments }, height)
            }
            Token::Mark('[') => {
                let (arguments, height) = self.arguments(']')?;
                (Kind::Index { of: of.into(), arguments }, height)
            }
            Token::DoubleBracket => {
                let (index, height) = self.enclosed(']')?;
                self.expect(']')?;
                (Kind::Element { of: of.into(), index: index.into() }, height)
            }
            _ => {
                let Token::Atom(Kind::Name(name) | Kind::Text(name)) = self.peek().clone() else {
                    return Err(self.unexpected("a name"));
                };
                self.take();
                (Kind::Field { of: of.into(), name }, 0)
            }
        })
    }

    fn enclosed(&mut self, closing: char) -> Checked<Parsed> {
        self.brackets += 1;
        let inner = self.expression(Binding::Anything)?;
        self.brackets -= 1;
        self.expect(closing)?;
        Ok(inner)
    }

    fn arguments(&mut self, closing: char) -> Checked<(Vec<Argument>, usize)> {
        let (mut arguments, mut height) = (Vec::new(), 0);
        self.brackets += 1;
        let mut more = !self.at(closing);
        while more {
            let (mut span, mut name, mut value) = (self.span(), None, None);
            if let [
                (Token::Atom(Kind::Name(key) | Kind::Text(key)), _),
                (Token::Mark('='), _),
                ..,
            ] = &self.tokens[self.next..]
            {
                name = Some(key.clone());
                self.next += 2;
            }
            if !self.at(',') && !self.at(closing) {
                let (expr, below) = self.expression(Binding::Anything)?;
                (span, height) = (span.to(expr.span), height.max(below));
                value = Some(expr);
            }
            arguments.push(Argument { name, value, span });
            more = self.at(',');
            self.next += usize::from(more);
        }
        self.brackets -= 1;
        if !self.at(closing) {
            return Err(self.unexpected(&format!("`,` or `{closing}`")));
        }
        self.take();
        Ok((arguments, height))
    }

    /// R ends a statement at a line break if it is complete there.
    fn refuse_new_statement(&self) -> Checked<()> {
        if self.brackets == 0 && self.text[self.last().end..self.span().start].contains('\n') {
            let remedy = "end the line before with the operator, or put parentheses around it all";
            return Err(Error::new(self.span(), "R would begin a new statement here", remedy));
        }
        Ok(())
    }

    fn expect(&mut self, mark: char) -> Checked<Span> {
        if self.at(mark) { Ok(self.take()) } else { Err(self.unexpected(&format!("`{mark}`"))) }
    }

    fn unexpected(&self, wanted: &str) -> Error {
        let span = self.span();
        let message = match self.peek() {
            Token::End => "the expression ends too soon".into(),
            _ => format!("`{}` cannot stand here", &self.text[span.start..span.end]),
        };
        Error::new(span, message, format!("R's grammar needs {wanted} at this place"))
    }

    fn at(&self, mark: char) -> bool {
        matches!(self.peek(), Token::Mark(next) if *next == mark)
    }

    fn peek(&self) -> &Token {
        &self.tokens[self.next].0
    }

    fn span(&self) -> Span {
        self.tokens[self.next].1
    }

    fn last(&self) -> Span {
        self.tokens[self.next - 1].1
    }

    fn take(&mut self) -> Span {
        self.next += 1;
        self.last()
    }
}

fn within_depth(depth: usize, span: Span) -> Checked<usize> {
    if depth > limits::EXPRESSION_DEPTH {
        let message = format!("the expression is more than {} deep", limits::EXPRESSION_DEPTH);
        return Err(Error::new(span, message, "name its parts in several entries under [data]"));
    }
    Ok(depth)
}
