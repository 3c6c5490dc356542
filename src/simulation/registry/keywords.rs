//! Arguments that follow a name as `key=value`.

use std::str::FromStr;

use crate::error::{Error, Result};

/// [`Arguments`](super::Arguments) that are written by name, in any order, as in `soe:accuracy=1e-4:delay=0.01`.
///
/// At least one must be written. To accept the bare name too, add it once more with `()`.
///
/// ```
/// use mixpot::{Keywords, NamedArguments, Registry, Result, marcher::Radau};
///
/// struct Size {
///     stages: usize,
/// }
///
/// impl NamedArguments for Size {
///     const KEYS: &[&str] = &["stages"];
///
///     fn read(given: &Keywords<'_>) -> Result<Self> {
///         Ok(Self { stages: given.value("stages")?.unwrap_or(3) })
///     }
/// }
///
/// let mut registry = Registry::new();
/// registry.add_marcher("own", |size: Size| Radau::new(size.stages));
/// assert_eq!(registry.marcher::<f64>("own:stages=4")?.order(), 5);
/// # Ok::<(), mixpot::Error>(())
/// ```
pub trait NamedArguments: Sized {
    /// The keys, in lower case. Any other is refused.
    const KEYS: &'static [&'static str];

    /// Reads the values.
    fn read(given: &Keywords<'_>) -> Result<Self>;
}

/// The `key=value` pairs after a name, in lower case.
#[derive(Clone, Debug)]
pub struct Keywords<'a> {
    pairs: Vec<(&'a str, &'a str)>,
}

impl<'a> Keywords<'a> {
    /// `None` unless there are `words` and each is a pair.
    pub(super) fn split(words: &[&'a str]) -> Option<Self> {
        let pair = |word: &&'a str| word.split_once('=').map(|(key, value)| (key.trim(), value.trim()));
        let pairs: Vec<_> = words.iter().map(pair).collect::<Option<_>>()?;
        (!pairs.is_empty()).then_some(Self { pairs })
    }

    /// Refuses a key that is repeated or is not among `keys`.
    pub(super) fn check(&self, keys: &[&str]) -> Result<()> {
        for (index, (key, _)) in self.pairs.iter().enumerate() {
            if !keys.contains(key) {
                return Err(Error::unknown("argument", key, keys));
            }
            if self.pairs[..index].iter().any(|(earlier, _)| earlier == key) {
                return Err(Error::invalid(format!("the argument `{key}` is given twice"), "give it once"));
            }
        }
        Ok(())
    }

    /// The text that is given for `key`, if any.
    pub fn text(&self, key: &str) -> Option<&'a str> {
        self.pairs.iter().find(|(given, _)| *given == key).map(|(_, value)| *value)
    }

    /// The same as a number, or as anything else that can be parsed.
    pub fn value<V: FromStr>(&self, key: &str) -> Result<Option<V>> {
        let parse = |text: &str| {
            text.parse().map_err(|_| {
                let kind = match std::any::type_name::<V>() {
                    "f32" | "f64" => "a number".to_owned(),
                    "usize" => "a whole number".to_owned(),
                    other => format!("a value of the type `{other}`"),
                };
                Error::invalid(format!("the argument `{key}` cannot be `{text}`"), format!("give {kind}"))
            })
        };
        self.text(key).map(parse).transpose()
    }
}
