//! The numbers that follow a name, as in `sdc:5:2`.

/// What a constructor takes from its name: `()`, a `usize`, an `f64`, or a pair or triple of those two.
#[allow(private_bounds)] // the private supertrait seals this one
pub trait Arguments: Parse {}

impl<A: Parse> Arguments for A {}

pub(super) trait Parse: Sized {
    /// How they are written, such as `:N:X`.
    fn pattern() -> String;

    fn parse(words: &[&str]) -> Option<Self>;
}

impl Parse for () {
    fn pattern() -> String {
        String::new()
    }

    fn parse(words: &[&str]) -> Option<Self> {
        words.is_empty().then_some(())
    }
}

impl Parse for usize {
    fn pattern() -> String {
        ":N".into()
    }

    fn parse(words: &[&str]) -> Option<Self> {
        if let [word] = words { word.parse().ok() } else { None }
    }
}

impl Parse for f64 {
    fn pattern() -> String {
        ":X".into()
    }

    fn parse(words: &[&str]) -> Option<Self> {
        if let [word] = words { word.parse().ok().filter(|number: &f64| number.is_finite()) } else { None }
    }
}

impl<A: Parse, B: Parse> Parse for (A, B) {
    fn pattern() -> String {
        A::pattern() + &B::pattern()
    }

    fn parse(words: &[&str]) -> Option<Self> {
        let (first, rest) = words.split_at_checked(1)?;
        A::parse(first).zip(B::parse(rest))
    }
}

impl<A: Parse, B: Parse, C: Parse> Parse for (A, B, C) {
    fn pattern() -> String {
        <(A, (B, C))>::pattern()
    }

    fn parse(words: &[&str]) -> Option<Self> {
        <(A, (B, C))>::parse(words).map(|(first, (second, third))| (first, second, third))
    }
}
