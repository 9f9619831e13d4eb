//! Plain pages of headings and tables, in which text stays text.

use axum::http::header;
use axum::response::{IntoResponse, Response};

/// Markup that is safe to send: text gets in only by being escaped.
pub struct Html(String);

impl<T: AsRef<str>> From<T> for Html {
    fn from(text: T) -> Html {
        Html(alphorn_matches::escape_html(text.as_ref()))
    }
}

impl Html {
    /// A link to a path of this server.
    pub fn link(path: &str, text: &str) -> Html {
        Html(format!(
            "<a href=\"{}\">{}</a>",
            Html::from(path).0,
            Html::from(text).0
        ))
    }

    /// A table under a heading.
    pub fn table(title: &str, columns: &[&str], rows: impl IntoIterator<Item = Vec<Html>>) -> Html {
        let cell = |tag: &str, cell: Html| format!("<{tag}>{}</{tag}>", cell.0);
        let row = |cells: Vec<Html>| {
            let cells: String = cells.into_iter().map(|html| cell("td", html)).collect();
            format!("<tr>{cells}</tr>\n")
        };
        let title = cell("h2", title.into());
        let head: String = columns
            .iter()
            .map(|column| cell("th", column.into()))
            .collect();
        let body: String = rows.into_iter().map(row).collect();
        if body.is_empty() {
            return Html(format!("{title}<p>None.</p>\n"));
        }
        Html(format!("{title}<table><tr>{head}</tr>\n{body}</table>\n"))
    }
}

/// A page that reloads itself, and may run no script.
pub fn page(title: &str, sections: impl IntoIterator<Item = Html>) -> Response {
    let title = Html::from(title).0;
    let style = include_str!("page.css");
    let sections: String = sections.into_iter().map(|section| section.0).collect();
    let html = format!(
        "<!doctype html><html lang=\"en\"><meta charset=\"utf-8\">\
         <meta name=\"viewport\" content=\"width=device-width\">\
         <meta http-equiv=\"refresh\" content=\"5\"><title>{title}</title>\n\
         <style>{style}</style>\n<h1>{title}</h1>\n{sections}</html>"
    );
    let policy = [(
        header::CONTENT_SECURITY_POLICY,
        "default-src 'none'; style-src 'unsafe-inline'",
    )];
    (policy, axum::response::Html(html)).into_response()
}
