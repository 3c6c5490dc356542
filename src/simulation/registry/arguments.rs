//! The words that follow a name, as in `sdc:5:2`.

use super::{Keywords, NamedArguments};
use crate::error::Result;

/// What a constructor takes from its name: `()`, a `usize`, an `f64`, [`NamedArguments`], or a pair or
/// triple of numbers. Named arguments may take the last place in those.
#[allow(private_bounds)] // the private supertrait seals this one
pub trait Arguments: Parse {}

impl<A: Parse> Arguments for A {}

pub(super) trait Parse: Sized {
    /// How they are written, such as `:N:X`.
    fn pattern() -> String;

    /// `None` if the words have another form.
    fn parse(words: &[&str]) -> Option<Result<Self>>;
}

impl<A: NamedArguments> Parse for A {
    fn pattern() -> String {
        A::KEYS.iter().map(|key| format!("[:{key}=…]")).collect()
    }

    fn parse(words: &[&str]) -> Option<Result<Self>> {
        Keywords::split(words).map(|given| given.check(A::KEYS).and_then(|()| A::read(&given)))
    }
}

impl Parse for () {
    fn pattern() -> String {
        String::new()
    }

    fn parse(words: &[&str]) -> Option<Result<Self>> {
        words.is_empty().then_some(Ok(()))
    }
}

impl Parse for usize {
    fn pattern() -> String {
        ":N".into()
    }

    fn parse(words: &[&str]) -> Option<Result<Self>> {
        if let [word] = words { word.parse().ok().map(Ok) } else { None }
    }
}

impl Parse for f64 {
    fn pattern() -> String {
        ":X".into()
    }

    fn parse(words: &[&str]) -> Option<Result<Self>> {
        if let [word] = words { word.parse().ok().filter(|number: &f64| number.is_finite()).map(Ok) } else { None }
    }
}

impl<A: Parse, B: Parse> Parse for (A, B) {
    fn pattern() -> String {
        A::pattern() + &B::pattern()
    }

    fn parse(words: &[&str]) -> Option<Result<Self>> {
        let (first, rest) = words.split_at_checked(1)?;
        A::parse(first).zip(B::parse(rest)).map(|(first, rest)| Ok((first?, rest?)))
    }
}

impl<A: Parse, B: Parse, C: Parse> Parse for (A, B, C) {
    fn pattern() -> String {
        <(A, (B, C))>::pattern()
    }

    fn parse(words: &[&str]) -> Option<Result<Self>> {
        <(A, (B, C))>::parse(words).map(|all| all.map(|(first, (second, third))| (first, second, third)))
    }
}
