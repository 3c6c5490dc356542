//! Keeps users' text from acting as markup.

/// `text` with a space for each line break or tab, and U+FFFD for what a terminal or XML cannot hold.
pub(crate) fn one_line(text: &str) -> String {
    let printable = |letter: char| match letter {
        '\n' | '\r' | '\t' | '\u{2028}' | '\u{2029}' => ' ',
        '\u{fffe}' | '\u{ffff}' => char::REPLACEMENT_CHARACTER,
        _ if letter.is_control() => char::REPLACEMENT_CHARACTER,
        _ => letter,
    };
    text.chars().map(printable).collect()
}

fn replace(text: &str, replacement: impl Fn(char) -> Option<String>) -> String {
    one_line(text).chars().map(|letter| replacement(letter).unwrap_or_else(|| letter.into())).collect()
}

/// For the content of an element or an attribute.
pub(crate) fn xml(text: &str) -> String {
    replace(text, |letter| "&<>\"'".contains(letter).then(|| format!("&#{};", u32::from(letter))))
}

pub(super) fn markdown(text: &str) -> String {
    replace(text, |letter| "\\|`*_[]<>&~$".contains(letter).then(|| format!("\\{letter}")))
}

pub(super) fn latex(text: &str) -> String {
    replace(text, |letter| {
        Some(match letter {
            '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{letter}"),
            // At the start of a row these would be read as an argument of the `\\` before it.
            '[' | ']' | '*' => format!("{{{letter}}}"),
            '\\' => r"\textbackslash{}".into(),
            '~' => r"\textasciitilde{}".into(),
            '^' => r"\textasciicircum{}".into(),
            '<' => r"\textless{}".into(),
            '>' => r"\textgreater{}".into(),
            '|' => r"\textbar{}".into(),
            'Δ' => r"$\Delta$".into(),
            _ => return None,
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_is_disarmed() {
        assert_eq!(one_line("a\nb\u{1b}[0m\0"), "a b\u{fffd}[0m\u{fffd}");
        assert_eq!(xml("<a b=\"c\">&\u{1}"), "&#60;a b=&#34;c&#34;&#62;&#38;\u{fffd}");
        assert_eq!(markdown("a|b\\|*c*\n<i>"), r"a\|b\\\|\*c\* \<i\>");
        assert_eq!(latex(r"[5%] \x{a_b}^"), r"{[}5\%{]} \textbackslash{}x\{a\_b\}\textasciicircum{}");
    }
}
