//! Plain pages of headings and tables, in which text stays text.

use axum::http::header;
use axum::response::{IntoResponse, Response};

use crate::html::STYLE;

/// Markup that is safe to send: text gets in only by being escaped.
pub struct Html(String);

impl<T: AsRef<str>> From<T> for Html {
    fn from(text: T) -> Html {
        Html(crate::escape_html(text.as_ref()))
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
        let titles: Vec<_> = columns.iter().map(|column| Html::from(column).0).collect();
        // On a narrow screen a row becomes a card, whose cells carry their column's title.
        let cell =
            |(title, cell): (&String, Html)| format!("<td data-title=\"{title}\">{}</td>", cell.0);
        let row = |cells: Vec<Html>| {
            format!(
                "<tr>{}</tr>\n",
                titles.iter().zip(cells).map(cell).collect::<String>()
            )
        };
        let head: String = titles
            .iter()
            .map(|title| format!("<th scope=\"col\">{title}</th>"))
            .collect();
        let body: String = rows.into_iter().map(row).collect();
        if body.is_empty() {
            return Html::section(title, Html("<p class=\"faint\">None.</p>".to_owned()));
        }
        let table = format!(
            "<table class=\"list\"><thead><tr>{head}</tr></thead>\n<tbody>{body}</tbody></table>"
        );
        Html::section(title, Html(table))
    }

    fn section(title: &str, content: Html) -> Html {
        Html(format!(
            "<section><h2>{}</h2>{}</section>\n",
            Html::from(title).0,
            content.0
        ))
    }

    /// A row of links, each a path with its text.
    pub fn links(links: &[(&str, &str)]) -> Html {
        let links: String = links
            .iter()
            .map(|(path, text)| Html::link(path, text).0)
            .collect();
        Html(format!("<p class=\"row\">{links}</p>\n"))
    }
}

/// A page that reloads itself, and may run no script.
pub fn page(title: &str, sections: impl IntoIterator<Item = Html>) -> Response {
    let title = Html::from(title).0;
    let sections: String = sections.into_iter().map(|section| section.0).collect();
    let html = format!(
        "<!doctype html><html lang=\"en\"><meta charset=\"utf-8\">\
         <meta name=\"viewport\" content=\"width=device-width\">\
         <meta http-equiv=\"refresh\" content=\"5\"><link rel=\"icon\" href=\"data:,\">\
         <title>{title}</title>\n\
         <style>{STYLE}</style>\n<main class=\"narrow\"><h1>{title}</h1>\n{sections}</main></html>"
    );
    let policy = [(
        header::CONTENT_SECURITY_POLICY,
        "default-src 'none'; style-src 'unsafe-inline'; img-src data:",
    )];
    (policy, axum::response::Html(html)).into_response()
}
