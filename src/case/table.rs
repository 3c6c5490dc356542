//! Typed access to the keys of one table, which notes what was asked for and what was found.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::document::{Content, Value};
use super::outlines::PointFile;
use crate::case::formula::{Formula, Place, Program, Scope, Term};
use crate::digest::Digest;
use crate::error::{Error, Result};

/// What the tables of one case share.
pub(super) struct CaseContext {
    /// What messages call the case.
    pub(super) name: String,
    pub(super) folder: PathBuf,
    pub(super) scope: RefCell<Scope>,
    /// The point files read so far, as several walls may share one.
    pub(super) outlines: RefCell<HashMap<PathBuf, PointFile>>,
}

impl CaseContext {
    pub(super) fn new(name: &str, folder: &Path) -> Self {
        Self {
            name: name.to_owned(),
            folder: folder.to_owned(),
            scope: RefCell::default(),
            outlines: RefCell::default(),
        }
    }

    pub(super) fn source(&self, value: &Value) -> String {
        format!("{}:{}", self.name, value.line)
    }

    /// Puts the line and the key before the cause.
    pub(super) fn blame(&self, key: &str, value: &Value, error: Error) -> Error {
        error.at(format!("{}: in `{key}`", self.source(value)))
    }

    /// The error for a value that is not of the `wanted` kind.
    pub(super) fn mismatch(&self, key: &str, value: &Value, wanted: &str) -> Error {
        let cause = format!("`{key}` cannot be {}", value.content.describe());
        Error::invalid(cause, format!("give {wanted}")).at(self.source(value))
    }

    pub(super) fn formula(&self, key: &str, value: &Value) -> Result<Formula> {
        match &value.content {
            Content::Number(number) if number.is_finite() => Ok(Formula::number(*number)),
            Content::Text(text) => Formula::parse(text).map_err(|error| self.blame(key, value, error)),
            _ => Err(self.mismatch(key, value, "a finite number or a formula in quotes")),
        }
    }

    fn term(&self, key: &str, value: &Value, place: Place) -> Result<Term> {
        let formula = self.formula(key, value)?;
        self.scope.borrow_mut().term(&formula, place).map_err(|error| self.blame(key, value, error))
    }

    /// A number, or a formula in a `place` that has no variables.
    pub(super) fn number(&self, key: &str, value: &Value, place: Place) -> Result<f64> {
        match value.content {
            Content::Number(number) if number.is_finite() => Ok(number),
            _ => {
                let term = self.term(key, value, place)?;
                self.scope.borrow().value(term).ok_or_else(|| self.mismatch(key, value, "a constant"))
            }
        }
    }

    pub(super) fn entries<'a>(&self, key: &str, value: &'a Value) -> Result<&'a [(String, Value)]> {
        match &value.content {
            Content::Table(entries) => Ok(entries),
            _ => Err(self.mismatch(key, value, &format!("a table, headed [{key}]"))),
        }
    }

    /// The items of a list, of a given `length` if there is one. `kind` says what they should be.
    fn items<'a>(&self, key: &str, value: &'a Value, length: Option<usize>, kind: &str) -> Result<&'a [Value]> {
        match (&value.content, length) {
            (Content::List(items), _) if length.is_none_or(|length| length == items.len()) => Ok(items),
            (_, Some(length)) => Err(self.mismatch(key, value, &format!("a list of {length} {kind}"))),
            (_, None) => Err(self.mismatch(key, value, &format!("a list of {kind}"))),
        }
    }
}

/// One table of a case. Keys match in any letter case.
pub(super) struct KeyTable<'a> {
    pub(super) context: &'a CaseContext,
    value: &'a Value,
    entries: BTreeMap<String, &'a Value>,
    /// The kind of place in which its numbers stand.
    constants: Place,
    asked: RefCell<Vec<String>>,
    /// A hash of the meaning of each key that has been read.
    meanings: RefCell<BTreeMap<String, u64>>,
}

impl<'a> KeyTable<'a> {
    pub(super) fn new(context: &'a CaseContext, key: &str, value: &'a Value, constants: Place) -> Result<Self> {
        let mut entries = BTreeMap::new();
        for (name, entry) in context.entries(key, value)? {
            if let Some(first) = entries.insert(name.to_lowercase(), entry) {
                let cause = format!("`{name}` was already given on line {}", first.line);
                return Err(Error::invalid(cause, "letter case does not matter, so keep one").at(context.source(entry)));
            }
        }
        Ok(Self { context, value, entries, constants, asked: RefCell::default(), meanings: RefCell::default() })
    }

    /// The value of `key`, which from now on counts as a key of this table.
    pub(super) fn get(&self, key: &str) -> Option<&'a Value> {
        let key = key.to_lowercase();
        let mut asked = self.asked.borrow_mut();
        let value = self.entries.get(&key).copied();
        if !asked.contains(&key) {
            asked.push(key);
        }
        value
    }

    /// The keys that nobody has asked for, in the order of the file.
    pub(super) fn strangers(&self) -> Vec<(&str, &'a Value)> {
        let asked = self.asked.borrow();
        let mut strangers: Vec<_> = self.entries.iter().filter(|(key, _)| !asked.contains(key)).collect();
        strangers.sort_by_key(|(_, value)| value.line);
        strangers.into_iter().map(|(key, value)| (key.as_str(), *value)).collect()
    }

    /// Whether nobody has asked for `key` so far.
    pub(super) fn is_unclaimed(&self, key: &str) -> bool {
        !self.asked.borrow().iter().any(|asked| asked == key)
    }

    fn unknown(&self, key: &str, value: &Value) -> Error {
        Error::unknown("key", key, &self.asked.borrow()).at(self.context.source(value))
    }

    /// Refuses any key that has not been asked for.
    pub(super) fn refuse_strangers(&self) -> Result<()> {
        self.strangers().first().map_or(Ok(()), |(key, value)| Err(self.unknown(key, value)))
    }

    /// Refuses any key but the `known` ones.
    pub(super) fn allow_only(&self, known: &[&str]) -> Result<()> {
        known.iter().for_each(|key| _ = self.get(key));
        self.refuse_strangers()
    }

    pub(super) fn require(&self, key: &str) -> Result<&'a Value> {
        self.get(key).ok_or_else(|| {
            let is_near = |name: &str| strsim::damerau_levenshtein(name, key) <= key.len() / 4;
            match self.strangers().into_iter().find(|(name, _)| name.len() < 64 && is_near(name)) {
                Some((misspelt, value)) => self.unknown(misspelt, value),
                None => Error::invalid(format!("the key `{key}` is missing"), format!("add `{key} = ...`"))
                    .at(self.source()),
            }
        })
    }

    pub(super) fn source(&self) -> String {
        self.context.source(self.value)
    }

    /// Gives an error that has no line yet that of the key which it names, or else that of the table.
    pub(super) fn locate(&self, error: Error) -> Error {
        let Error::Invalid { cause, .. } = &error else { return error };
        if cause.starts_with(&format!("{}:", self.context.name)) {
            return error;
        }
        let named = cause.split('`').nth(1).and_then(|key| self.entries.get(key));
        error.at(self.context.source(named.unwrap_or(&self.value)))
    }

    /// Notes what `key` means, for the fingerprint.
    pub(super) fn note(&self, key: &str, meaning: Digest) {
        self.meanings.borrow_mut().insert(key.to_lowercase(), meaning.finish());
    }

    pub(super) fn note_numbers(&self, key: &str, numbers: &[f64]) {
        self.note(key, Digest::of("numbers").numbers(numbers));
    }

    /// A hash of all that has been noted.
    pub(super) fn digest(&self) -> Digest {
        self.meanings
            .borrow()
            .iter()
            .fold(Digest::of("table"), |digest, (key, &meaning)| digest.text(key).word(meaning))
    }

    pub(super) fn number(&self, key: &str) -> Result<f64> {
        let number = self.context.number(key, self.require(key)?, self.constants)?;
        self.note_numbers(key, &[number]);
        Ok(number)
    }

    pub(super) fn count(&self, key: &str) -> Result<usize> {
        let number = self.number(key)?;
        match number.fract() == 0.0 && (0.0..=f64::from(u32::MAX)).contains(&number) {
            true => Ok(number as usize),
            false => Err(self.locate(Error::invalid(
                format!("`{key}` cannot be {number}"),
                format!("give a whole number that is neither negative nor above {}", u32::MAX),
            ))),
        }
    }

    fn numbers_in(&self, key: &str, value: &Value, length: Option<usize>, kind: &str) -> Result<Vec<f64>> {
        let items = self.context.items(key, value, length, kind)?;
        items.iter().map(|item| self.context.number(key, item, self.constants)).collect()
    }

    pub(super) fn numbers(&self, key: &str, length: Option<usize>) -> Result<Vec<f64>> {
        let numbers = self.numbers_in(key, self.require(key)?, length, "numbers")?;
        self.note_numbers(key, &numbers);
        Ok(numbers)
    }

    pub(super) fn points(&self, key: &str, dimension: usize) -> Result<Vec<Vec<f64>>> {
        let items = self.context.items(key, self.require(key)?, None, "points, as in [[0.1, 0.2], [0.3, 0.4]]")?;
        let point = |item| self.numbers_in(key, item, Some(dimension), "numbers for each point, within an outer list");
        let points = items.iter().map(point).collect::<Result<Vec<_>>>()?;
        self.note_numbers(key, &points.concat());
        Ok(points)
    }

    /// The tables in the list under `key`, which has this `length`. `kind` says what they should be.
    pub(super) fn tables(&self, key: &str, length: usize, kind: &str) -> Result<Vec<Self>> {
        let items = self.context.items(key, self.require(key)?, Some(length), kind)?;
        items.iter().map(|item| Self::new(self.context, key, item, self.constants)).collect()
    }

    pub(super) fn text(&self, key: &str) -> Result<&'a str> {
        let value = self.require(key)?;
        let Content::Text(text) = &value.content else {
            return Err(self.context.mismatch(key, value, "text in quotes"));
        };
        self.note(key, Digest::of("text").text(text));
        Ok(text)
    }

    /// The index of the one among `names` that the key gives, in any letter case.
    pub(super) fn choice(&self, key: &str, names: &[&str]) -> Result<usize> {
        let given = self.text(key)?.trim().to_lowercase();
        let value = self.require(key)?;
        self.note(key, Digest::of("text").text(&given));
        let index = names.iter().position(|name| *name == given);
        index.ok_or_else(|| Error::unknown(key, &given, names).at(self.context.source(value)))
    }

    fn terms(&self, key: &str, values: &[Value], place: Place) -> Result<Vec<Term>> {
        let terms = values.iter().map(|value| self.context.term(key, value, place)).collect::<Result<Vec<_>>>()?;
        let scope = self.context.scope.borrow();
        self.note(key, terms.iter().fold(Digest::of("formulas"), |digest, &term| digest.word(scope.digest(term))));
        Ok(terms)
    }

    /// The formula under `key` or, if a `length` is given, the list of so many.
    pub(super) fn terms_of(&self, key: &str, length: Option<usize>, place: Place) -> Result<Vec<Term>> {
        let value = self.require(key)?;
        let items = length.map(|_| self.context.items(key, value, length, "numbers")).transpose()?;
        self.terms(key, items.unwrap_or(std::slice::from_ref(value)), place)
    }

    /// Whether `key` holds a sound formula of time, or a list with one.
    pub(super) fn depends_on_time(&self, key: &str, place: Place) -> bool {
        let Some(value) = self.get(key) else { return false };
        let items = if let Content::List(items) = &value.content { items } else { std::slice::from_ref(value) };
        let varies = |term| self.context.scope.borrow().depends_on_time(term);
        items.iter().any(|item| self.context.term(key, item, place).is_ok_and(varies))
    }

    fn compile(&self, terms: &[Term]) -> Result<Arc<Program>> {
        self.context.scope.borrow_mut().compile(terms).map_err(|error| error.at(self.source()))
    }

    /// The vector whose components are the formulas under `keys`.
    pub(super) fn formulas(&self, keys: &[&str], place: Place) -> Result<Arc<Program>> {
        let term = |key: &&str| self.terms(key, std::slice::from_ref(self.require(key)?), place);
        self.compile(&keys.iter().map(term).collect::<Result<Vec<_>>>()?.concat())
    }

    /// The vector that `key` gives as a list of formulas; none if it is absent or plainly zero.
    pub(super) fn vector(&self, key: &str, dimension: usize, place: Place) -> Result<Option<Arc<Program>>> {
        let Some(value) = self.get(key) else { return Ok(None) };
        let items =
            self.context.items(key, value, Some(dimension), "formulas, one for each dimension of the boundary")?;
        let terms = self.terms(key, items, place)?;
        if terms.iter().all(|&term| self.context.scope.borrow().value(term) == Some(0.0)) {
            self.meanings.borrow_mut().remove(key);
            return Ok(None);
        }
        self.compile(&terms).map(Some)
    }
}
