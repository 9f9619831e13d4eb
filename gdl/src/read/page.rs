//! Finds the sheet in a Gamemaster page that someone has saved.

use std::ops::Range;

/// Where the sheet stands: in the page's text area for the rules, or else all over the text.
pub(super) fn sheet(text: &str) -> Range<usize> {
    let is_page = text.trim_start_matches(super::is_blank).starts_with('<');
    let lower = is_page.then(|| text.to_ascii_lowercase());
    let area = |id: &str| {
        let lower = lower.as_deref()?;
        let mut tags = lower.match_indices("<textarea").map_while(|(at, _)| {
            let end = at + lower[at..].find('>')? + 1;
            Some((&lower[at..end], end))
        });
        let is_named = |tag: &str| {
            let mut words = tag.split(|c: char| !c.is_alphanumeric());
            let mut words = words.by_ref().filter(|word| !word.is_empty());
            words.any(|word| word == "id") && words.next() == Some(id)
        };
        // No page has more, and the search for their ends stays short.
        let (_, start) = tags.by_ref().take(100).find(|(tag, _)| is_named(tag))?;
        Some(start..start + lower[start..].find("</textarea")?)
    };
    area("ruleset")
        .or_else(|| area("library"))
        .unwrap_or(0..text.len())
}
