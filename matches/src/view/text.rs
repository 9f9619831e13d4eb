//! Lines that fit a terminal.

use crate::Notes;

/// The most characters in a line.
pub const WIDTH: usize = 100;

pub fn length(text: &str) -> usize {
    text.chars().count()
}

/// The text, or its beginning if it is longer than `width`. Control characters become spaces.
pub fn cut(text: &str, width: usize) -> String {
    let text = text.replace(char::is_control, " ");
    if length(&text) <= width {
        return text;
    }
    text.chars()
        .take(width.saturating_sub(1))
        .chain(['…'])
        .collect()
}

/// As many of the items as fit a width, and how many more there are. The first is always whole.
pub fn some(items: &[String], separator: &str, width: usize) -> String {
    let whole = items.join(separator);
    if length(&whole) <= width {
        return whole;
    }
    let mut line = String::new();
    for (index, item) in items.iter().enumerate() {
        let left = items.len() - index;
        let reserve = if left > 1 {
            format!(" and {left} more").len()
        } else {
            0
        };
        if index > 0 && length(&line) + length(separator) + length(item) + reserve > width {
            return format!("{line} and {left} more");
        }
        line.extend([if index > 0 { separator } else { "" }, item]);
    }
    line
}

/// What a player thought of its move, in brackets, or nothing.
pub fn remarks(notes: &Notes) -> String {
    let kind = if notes.proven { "proven" } else { "expects" };
    let guess = notes.guess.then(|| "a forced guess".to_owned());
    let value = notes.value.map(|value| format!("{kind} {value:.0}"));
    let comment = (!notes.comment.is_empty()).then(|| notes.comment.clone());
    let remarks: Vec<_> = [guess, value, comment].into_iter().flatten().collect();
    if remarks.is_empty() {
        return String::new();
    }
    format!("   [{}]", remarks.join("; "))
}
