//! The XML whose parsing would take time or memory out of all proportion to its length.

use std::collections::HashSet;

use crate::error::{Error, Result};

/// The parser compares each attribute of an element with all the others, and likewise each namespace.
const MAX_ATTRIBUTES: usize = 500;
const MAX_NAMESPACES: usize = 50;
/// The most elements, texts and comments.
pub(super) const MAX_NODES: u32 = 500_000;
/// Each reference may search and copy all the entities, so this bounds their bytes times the references.
const MAX_EXPANSION: usize = 200_000_000;

pub(super) fn check(text: &str) -> Result<()> {
    let cause = if text.split('<').any(|tag| attribute_count(tag) > MAX_ATTRIBUTES) {
        format!("an element of the SVG has more than {MAX_ATTRIBUTES} attributes")
    } else if namespace_count(text) > MAX_NAMESPACES {
        format!("the SVG has more than {MAX_NAMESPACES} namespaces")
    } else if !has_plain_entities(text) {
        "the entities of the SVG refer to one another, or are too long or too many".to_owned()
    } else {
        return Ok(());
    };
    Err(Error::invalid(cause, "save the outline alone, as plain SVG"))
}

/// `tag` is the text from one `<` to the next.
fn attribute_count(tag: &str) -> usize {
    let mut quote = None;
    let mut count = 0;
    for letter in tag.chars() {
        match (quote, letter) {
            (None, '>') => break,
            (None, '=') => count += 1,
            (None, '"' | '\'') => quote = Some(letter),
            (Some(opening), _) if letter == opening => quote = None,
            _ => {}
        }
    }
    count
}

fn namespace_count(text: &str) -> usize {
    let prefixes = text.split("xmlns:").skip(1).filter_map(|rest| rest.split('=').next());
    prefixes.map(str::trim).collect::<HashSet<_>>().len()
}

/// Illustrator abbreviates namespaces and styles by entities, so they cannot all be refused.
fn has_plain_entities(text: &str) -> bool {
    let mut bytes = 0;
    for declaration in text.split("<!ENTITY").skip(1) {
        let Some(start) = declaration.find(['"', '\'']) else { return false };
        let (quote, rest) = declaration[start..].split_at(1);
        match rest.split_once(quote) {
            Some((value, _)) if !value.replace("&#", "").contains('&') => bytes += 1 + start + value.len(),
            _ => return false,
        }
    }
    bytes.saturating_mul(text.matches('&').count()) <= MAX_EXPANSION
}
