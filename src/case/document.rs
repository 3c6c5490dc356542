//! A TOML document as a tree in which every value knows its line.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::error::{Error, Result};

pub(super) struct Value {
    pub(super) line: usize,
    pub(super) content: Content,
}

pub(super) enum Content {
    Number(f64),
    Text(String),
    Flag(bool),
    Date,
    List(Vec<Value>),
    /// In the order of the file.
    Table(Vec<(String, Value)>),
}

impl Content {
    /// What this is, for messages.
    pub(super) fn describe(&self) -> String {
        match self {
            Self::Number(number) => format!("the number {number}"),
            Self::Text(_) => "text".into(),
            Self::Flag(flag) => flag.to_string(),
            Self::Date => "a date".into(),
            Self::List(items) => format!("a list of {}", items.len()),
            Self::Table(_) => "a table".into(),
        }
    }
}

/// Parses `text`, which messages call `name`.
pub(super) fn parse(text: &str, name: &str) -> Result<Value> {
    let lines = Lines(text.match_indices('\n').map(|(offset, _)| offset).collect());
    match DeTable::parse(text) {
        Ok(table) => Ok(Value { line: 1, content: lines.table(table.into_inner()) }),
        Err(error) => {
            let line = lines.number(error.span().map_or(0, |span| span.start));
            let excerpt = text.lines().nth(line - 1).unwrap_or_default().trim().chars();
            let excerpt: String = excerpt.filter(|letter| !letter.is_control()).take(100).collect();
            let remedy = "write `key = value`, each key once, with formulas and names in straight quotes, \
                          decimals as in 0.5 and paths with `/`";
            let cause = format!("this is not valid TOML ({})", error.message().trim());
            Err(Error::invalid(cause, format!("{remedy}\n    {excerpt}")).at(format!("{name}:{line}")))
        }
    }
}

/// Where each line ends.
struct Lines(Vec<usize>);

impl Lines {
    fn number(&self, offset: usize) -> usize {
        1 + self.0.partition_point(|&end| end < offset)
    }

    fn table(&self, table: DeTable<'_>) -> Content {
        let mut entries: Vec<_> = table.into_iter().collect();
        entries.sort_by_key(|(key, _)| key.span().start);
        Content::Table(
            entries.into_iter().map(|(key, value)| (key.into_inner().into_owned(), self.value(value))).collect(),
        )
    }

    fn value(&self, value: Spanned<DeValue<'_>>) -> Value {
        let line = self.number(value.span().start);
        let content = match value.into_inner() {
            DeValue::Integer(whole) if whole.radix() != 10 => Content::Number(
                u64::from_str_radix(whole.as_str(), whole.radix()).map_or(f64::INFINITY, |whole| whole as f64),
            ),
            DeValue::Integer(whole) => Content::Number(whole.as_str().parse().unwrap_or(f64::NAN)),
            DeValue::Float(number) => Content::Number(number.as_str().parse().unwrap_or(f64::NAN)),
            DeValue::String(text) => Content::Text(text.into_owned()),
            DeValue::Boolean(flag) => Content::Flag(flag),
            DeValue::Datetime(_) => Content::Date,
            DeValue::Array(items) => Content::List(items.into_iter().map(|item| self.value(item)).collect()),
            DeValue::Table(table) => self.table(table),
        };
        Value { line, content }
    }
}
