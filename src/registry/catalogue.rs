//! The named constructors of one kind of part.

use std::sync::Arc;

use super::Arguments;
use crate::error::{Error, Result};

/// Gives `None` if the words after the name do not fit.
type Constructor<P> = dyn Fn(&[&str]) -> Option<Result<P>> + Send + Sync;

#[derive(Clone)]
pub(super) struct Catalogue<P> {
    /// The name, the pattern of its arguments, and the constructor.
    entries: Vec<(String, String, Arc<Constructor<P>>)>,
}

impl<P> Default for Catalogue<P> {
    fn default() -> Self {
        Self { entries: Vec::new() }
    }
}

impl<P> Catalogue<P> {
    pub(super) fn add<A: Arguments>(&mut self, name: &str, new: impl Fn(A) -> Result<P> + Send + Sync + 'static) {
        let (name, pattern) = (name.trim().to_lowercase(), A::pattern());
        self.entries.retain(|entry| (&entry.0, &entry.1) != (&name, &pattern));
        self.entries.push((name, pattern, Arc::new(move |words| A::parse(words).map(&new))));
    }

    pub(super) fn patterns(&self) -> Vec<String> {
        self.entries.iter().map(|(name, pattern, _)| format!("{name}{pattern}")).collect()
    }

    /// The part of this `kind` that `text` names.
    pub(super) fn build(&self, kind: &str, text: &str) -> Result<P> {
        let lower = text.to_lowercase();
        let words: Vec<&str> = lower.split(':').map(str::trim).collect();
        let named: Vec<_> = self.entries.iter().filter(|entry| entry.0 == words[0]).collect();
        if named.is_empty() {
            let mut names: Vec<&str> = self.entries.iter().map(|entry| entry.0.as_str()).collect();
            names.dedup();
            return Err(Error::unknown(kind, words[0], &names));
        }
        named.iter().rev().find_map(|entry| entry.2(&words[1..])).unwrap_or_else(|| {
            let forms: Vec<String> = named.iter().map(|(name, pattern, _)| format!("`{name}{pattern}`")).collect();
            let mut remedy = format!("write {}", forms.join(" or "));
            for (letter, meaning) in [(":N", ", with a whole number for N"), (":X", ", with a number for X")] {
                remedy += if remedy.contains(letter) { meaning } else { "" };
            }
            Err(Error::invalid(format!("the {kind} cannot be `{text}`"), remedy))
        })
    }
}
