//! From the text of a formula to its steps in postfix order, by Pratt's method.

use std::ops::Range;

use super::function::Function;
use super::graph::Term;
use super::operation::Operation;
use crate::error::{Error, Result};

/// The most bytes in one formula.
pub(super) const MAX_LENGTH: usize = 1_000_000;
/// The most brackets, signs and operators that may be open at once.
pub(super) const MAX_NESTING: usize = 500;
/// How tightly a leading sign binds: more than `*`, less than `^`.
const SIGN_POWER: u8 = 7;
/// How tightly a comparison binds: less than anything else.
const COMPARISON_POWER: u8 = 1;
/// The characters shown on each side of a fault.
const CONTEXT: usize = 40;

#[derive(Clone, Debug)]
pub(super) enum Item {
    Number(f64),
    /// A variable, constant or definition, by its place in the text.
    Name(Range<usize>),
    /// A table of values in time.
    Table(Term),
    Apply(Function),
}

/// A formula of correct syntax whose names have not been looked up yet.
#[derive(Clone, Debug)]
pub(crate) struct Formula {
    pub(super) text: String,
    pub(super) items: Vec<Item>,
}

impl Formula {
    pub(crate) fn parse(text: &str) -> Result<Self> {
        if text.len() > MAX_LENGTH {
            let cause = format!("the formula is longer than {MAX_LENGTH} bytes");
            return Err(Error::invalid(cause, "split it into names in [define]"));
        }
        let mut parser = Parser { text, token: Token::End, span: 0..0, items: Vec::new() };
        parser.advance()?;
        parser.expression(0, 0)?;
        match parser.token {
            Token::End => Ok(Self { text: text.to_owned(), items: parser.items }),
            _ => Err(parser.unexpected()),
        }
    }

    pub(crate) fn number(value: f64) -> Self {
        Self { text: String::new(), items: vec![Item::Number(value)] }
    }

    pub(super) fn table(term: Term) -> Self {
        Self { text: String::new(), items: vec![Item::Table(term)] }
    }
}

/// Adds the column of the byte `offset` to an error, and an excerpt of `text` with a caret under it.
pub(super) fn point_at(error: Error, text: &str, offset: usize) -> Error {
    let Error::Invalid { cause, remedy } = error else { return error };
    let column = text[..offset].chars().count();
    let skipped = column.saturating_sub(CONTEXT);
    let visible = |letter: char| if letter.is_control() { ' ' } else { letter };
    let excerpt: String = text.chars().skip(skipped).take(column - skipped + CONTEXT).map(visible).collect();
    let indent = " ".repeat(column - skipped);
    Error::invalid(
        format!("{cause} at column {} of the formula", column + 1),
        format!("{remedy}\n    {excerpt}\n    {indent}^"),
    )
}

/// The length in bytes of the name that `text` starts with; 0 if there is none.
pub(super) fn name_length(text: &str) -> usize {
    if !text.starts_with(|letter: char| letter.is_alphabetic() || letter == '_') {
        return 0;
    }
    text.find(|letter: char| !(letter.is_alphabetic() || letter.is_ascii_digit() || letter == '_'))
        .unwrap_or(text.len())
}

fn number_length(text: &str) -> usize {
    let mantissa = text.find(|letter: char| !(letter.is_ascii_digit() || letter == '.')).unwrap_or(text.len());
    let Some(exponent) = text[mantissa..].strip_prefix(['e', 'E']) else { return mantissa };
    let digits = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
    let rest = digits.trim_start_matches(|letter: char| letter.is_ascii_digit());
    if rest.len() < digits.len() { text.len() - rest.len() } else { mantissa }
}

#[derive(Clone, Copy, PartialEq)]
enum Token {
    Number(f64),
    Name,
    Symbol(char),
    End,
}

/// An operator between two values, and how tightly it binds each.
struct Infix {
    function: Function,
    left_power: u8,
    right_power: u8,
}

impl Infix {
    fn of(token: Token) -> Option<Self> {
        let from_left = |function, power: u8| Self { function, left_power: power, right_power: power + 1 };
        let Token::Symbol(symbol) = token else { return None };
        Some(match symbol {
            '<' => from_left(Function::Less, COMPARISON_POWER),
            '≤' => from_left(Function::AtMost, COMPARISON_POWER),
            '>' => from_left(Function::Greater, COMPARISON_POWER),
            '≥' => from_left(Function::AtLeast, COMPARISON_POWER),
            '+' => from_left(Function::Primitive(Operation::Add), 3),
            '-' => from_left(Function::Primitive(Operation::Subtract), 3),
            '*' => from_left(Function::Primitive(Operation::Multiply), 5),
            '/' => from_left(Function::Primitive(Operation::Divide), 5),
            '^' => Self { function: Function::Primitive(Operation::Power), left_power: 9, right_power: 8 },
            _ => return None,
        })
    }
}

struct Parser<'a> {
    text: &'a str,
    token: Token,
    span: Range<usize>,
    items: Vec<Item>,
}

impl Parser<'_> {
    fn fault(&self, offset: usize, cause: impl Into<String>, remedy: impl Into<String>) -> Error {
        point_at(Error::invalid(cause, remedy), self.text, offset)
    }

    fn advance(&mut self) -> Result<()> {
        let rest = self.text[self.span.end..].trim_start();
        let start = self.text.len() - rest.len();
        let (token, length) = match rest.chars().next() {
            None => (Token::End, 0),
            Some('0'..='9' | '.') => {
                let digits = &rest[..number_length(rest)];
                let value = digits.parse().ok().filter(|value: &f64| value.is_finite());
                let wrong = || self.fault(start, "there is no finite number", "write numbers like 2, 0.5 or 1e-3");
                (Token::Number(value.ok_or_else(wrong)?), digits.len())
            }
            Some('*') if rest.starts_with("**") => (Token::Symbol('^'), 2),
            Some('<') if rest.starts_with("<=") => (Token::Symbol('≤'), 2),
            Some('>') if rest.starts_with(">=") => (Token::Symbol('≥'), 2),
            Some('−') => (Token::Symbol('-'), '−'.len_utf8()),
            Some(letter) => match name_length(rest) {
                0 => (Token::Symbol(letter), letter.len_utf8()),
                length => (Token::Name, length),
            },
        };
        self.token = token;
        self.span = start..start + length;
        Ok(())
    }

    /// The error for a token that cannot follow a complete value.
    fn unexpected(&self) -> Error {
        let (cause, remedy) = match self.token {
            Token::Symbol(')') => ("a `)` closes nothing".into(), "remove it, or add its `(`"),
            Token::Symbol(',') => {
                ("unexpected `,`".into(), "write decimals with a point, and each component in its own quotes")
            }
            Token::Symbol(symbol) if symbol != '(' => (
                format!("unexpected `{}`", symbol.escape_debug()),
                "the operators are + - * / ^ < <= > >= and round brackets",
            ),
            _ => ("an operator is missing".into(), "write products with `*`, as in 2*x"),
        };
        self.fault(self.span.start, cause, remedy)
    }

    /// Reads a value and every operator after it that binds with at least the power `least`.
    fn expression(&mut self, least: u8, depth: usize) -> Result<()> {
        if depth > MAX_NESTING {
            let cause = format!("the nesting is deeper than {MAX_NESTING} levels");
            return Err(self.fault(self.span.start, cause, "split the formula into names in [define]"));
        }
        self.value(depth + 1)?;
        let mut has_compared = false;
        while let Some(infix) = Infix::of(self.token).filter(|infix| infix.left_power >= least) {
            // Read from the left, 0 < t < 1 would compare a truth value with 1.
            if infix.left_power == COMPARISON_POWER && std::mem::replace(&mut has_compared, true) {
                let remedy = "multiply them, as in (0 < t)*(t < 1)";
                return Err(self.fault(self.span.start, "comparisons cannot be chained", remedy));
            }
            self.advance()?;
            self.expression(infix.right_power, depth + 1)?;
            self.items.push(Item::Apply(infix.function));
        }
        Ok(())
    }

    fn value(&mut self, depth: usize) -> Result<()> {
        let token = self.token;
        let span = self.span.clone();
        self.advance()?;
        match token {
            Token::Number(value) => self.items.push(Item::Number(value)),
            Token::Name if self.token == Token::Symbol('(') => self.call(span, depth)?,
            Token::Name => self.items.push(Item::Name(span)),
            Token::Symbol('+') => self.expression(SIGN_POWER, depth)?,
            Token::Symbol('-') => {
                self.expression(SIGN_POWER, depth)?;
                self.items.push(Item::Apply(Function::Primitive(Operation::Negate)));
            }
            Token::Symbol('(') => {
                self.expression(0, depth)?;
                self.close(span.start)?;
            }
            _ => return Err(self.fault(span.start, "a value is missing", "put a number, a name or a `(` there")),
        }
        Ok(())
    }

    fn close(&mut self, opening: usize) -> Result<()> {
        match self.token {
            Token::Symbol(')') => self.advance(),
            Token::End => Err(self.fault(opening, "a `(` is never closed", "add its `)`")),
            _ => Err(self.unexpected()),
        }
    }

    fn call(&mut self, name: Range<usize>, depth: usize) -> Result<()> {
        let Some(function) = Function::called(&self.text[name.clone()]) else {
            let known: Vec<&str> = Function::named().map(|(name, _)| name).collect();
            return Err(point_at(Error::unknown("function", &self.text[name.clone()], &known), self.text, name.start));
        };
        let opening = self.span.start;
        let mut count = 0;
        while count == 0 || self.token == Token::Symbol(',') {
            self.advance()?;
            self.expression(0, depth)?;
            count += 1;
        }
        self.close(opening)?;
        if count != function.arity() {
            let wanted = ["one argument", "two arguments", "three arguments"][function.arity() - 1];
            let cause = format!("`{}` takes {wanted} but has {count}", self.text[name.clone()].to_lowercase());
            return Err(self.fault(name.start, cause, "separate arguments by commas, and write decimals with a point"));
        }
        self.items.push(Item::Apply(function));
        Ok(())
    }
}
