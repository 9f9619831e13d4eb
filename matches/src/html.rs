//! Puts a self-contained page together from the files in `pages/`.

use serde_json::Value;

/// The style of every page.
pub const STYLE: &str = include_str!("../pages/style.css");
/// The script that every page with a script begins with.
pub const DOM_SCRIPT: &str = include_str!("../pages/dom.js");

/// Text as it is written in HTML, in an element or in a quoted attribute.
pub fn escape_html(text: &str) -> String {
    quick_xml::escape::escape(text).into_owned()
}

/// A page with its style, scripts and data put in.
pub fn assemble(html: &str, styles: &[&str], scripts: &[&str], data: &Value) -> String {
    // Without a `<`, no name can end the script element that holds the data.
    let data = data.to_string().replace('<', "\\u003c");
    // The scripts are modules for the linter and the type checker, and here share one scope.
    let lines = scripts.iter().flat_map(|script| script.lines());
    let lines = lines.filter(|line| !line.starts_with("import "));
    let lines: Vec<_> = lines
        .map(|line| line.trim_start_matches("export "))
        .collect();
    let script = format!("\"use strict\";\n(() => {{\n{}\n}})();", lines.join("\n"));
    html.replacen("/*STYLE*/", &styles.concat(), 1)
        .replacen("/*SCRIPT*/", &script, 1)
        .replacen("/*DATA*/", &data, 1)
}
