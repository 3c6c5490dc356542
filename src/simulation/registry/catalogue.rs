//! The named constructors of one kind of part.

use std::sync::Arc;

use super::Arguments;
use crate::error::{Error, Result};

/// Gives `None` if the words after the name do not fit.
type Constructor<P> = dyn Fn(&[&str]) -> Option<Result<P>> + Send + Sync;

#[derive(Clone)]
pub(super) struct Catalogue<P> {
    entries: Vec<CatalogueEntry<P>>,
}

#[derive(Clone)]
struct CatalogueEntry<P> {
    name: String,
    /// How its arguments are written.
    pattern: String,
    new: Arc<Constructor<P>>,
}

impl<P> Default for Catalogue<P> {
    fn default() -> Self {
        Self { entries: Vec::new() }
    }
}

impl<P> Catalogue<P> {
    pub(super) fn add<A: Arguments>(&mut self, name: &str, new: impl Fn(A) -> Result<P> + Send + Sync + 'static) {
        let name = name.trim().to_lowercase();
        let pattern = A::pattern();
        self.entries.retain(|entry| entry.name != name || entry.pattern != pattern);
        self.entries.push(CatalogueEntry {
            name,
            pattern,
            new: Arc::new(move |words| A::parse(words).map(|arguments| new(arguments?))),
        });
    }

    pub(super) fn patterns(&self) -> Vec<String> {
        self.entries.iter().map(|CatalogueEntry { name, pattern, .. }| format!("{name}{pattern}")).collect()
    }

    /// The part of this `kind` that `text` names.
    pub(super) fn build(&self, kind: &str, text: &str) -> Result<P> {
        let lower = text.to_lowercase();
        let words: Vec<&str> = lower.split(':').map(str::trim).collect();
        let named: Vec<_> = self.entries.iter().filter(|entry| entry.name == words[0]).collect();
        if named.is_empty() {
            let mut names: Vec<&str> = self.entries.iter().map(|entry| entry.name.as_str()).collect();
            names.dedup();
            return Err(Error::unknown(kind, words[0], &names));
        }
        named.iter().rev().find_map(|entry| (entry.new)(&words[1..])).unwrap_or_else(|| {
            let forms: Vec<String> =
                named.iter().map(|CatalogueEntry { name, pattern, .. }| format!("`{name}{pattern}`")).collect();
            let mut remedy = format!("write {}", forms.join(" or "));
            for (letter, meaning) in [(":N", ", with a whole number for N"), (":X", ", with a number for X")] {
                remedy += if remedy.contains(letter) { meaning } else { "" };
            }
            Err(Error::invalid(format!("the {kind} cannot be `{text}`"), remedy))
        })
    }
}
