//! Tables as CSV, in which a name stays text.

use serde_json::Value;

/// A line for each object. A column is its title and its key, where `a/0` is the first item of a list.
pub fn to_csv(columns: &[(&str, &str)], rows: &[Value]) -> String {
    let mut writer = csv::Writer::from_writer(Vec::new());
    let cell = |row: &Value, key: &str| match row.pointer(&format!("/{key}")) {
        Some(Value::String(text)) => as_text(text),
        Some(Value::Number(number)) if number.is_f64() => {
            format!("{:.3}", number.as_f64().unwrap_or_default())
        }
        Some(Value::Null) | None => String::new(),
        Some(other) => other.to_string(),
    };
    let head = columns
        .iter()
        .map(|(title, _)| (*title).to_owned())
        .collect::<Vec<_>>();
    let body = rows
        .iter()
        .map(|row| columns.iter().map(|(_, key)| cell(row, key)).collect());
    for line in std::iter::once(head).chain(body) {
        writer
            .write_record(line)
            .expect("all lines are as long, and go to memory");
    }
    String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
}

/// A spreadsheet takes what starts with a sign or a digit for a formula, a number or a date.
fn as_text(name: &str) -> String {
    let is_taken = |c: char| c.is_ascii_digit() || c.is_whitespace() || "=+-@.".contains(c);
    let mark = if name.starts_with(is_taken) { "'" } else { "" };
    format!("{mark}{name}")
}
