//! `replay --html`, opened in headless Chromium.

use std::process::Command;

use serde_json::json;

use crate::harness::Folder;

/// Writes the page of `record`, runs a script at its end, and gives the text of the script's value.
fn evaluate(folder: &Folder, args: &str, script: &str) -> String {
    folder
        .run(&format!("replay record --html page.html {args}"))
        .text();
    let probe = format!(
        "<script>const press = (key) => document.dispatchEvent(new KeyboardEvent('keydown', {{key}}));\
         const all = (selector) => [...document.querySelectorAll(selector)].map((e) => e.textContent).join('|');\
         document.title = (() => {{ {script} }})();</script>"
    );
    folder.write("page.html", folder.read("page.html") + &probe);
    let output = Command::new("chromium")
        .args([
            "--headless",
            "--no-sandbox",
            "--disable-gpu",
            "--disable-background-networking",
            "--dump-dom",
        ])
        .arg("--host-resolver-rules=MAP * ~NOTFOUND")
        .arg(format!(
            "--user-data-dir={}",
            folder.path("browser").display()
        ))
        .arg(folder.path("page.html"))
        .output()
        .expect("chromium is installed");
    let dom = String::from_utf8_lossy(&output.stdout);
    let title = dom
        .split_once("<title>")
        .and_then(|(_, rest)| rest.split_once("</title>"));
    title
        .expect("a page")
        .0
        .replace("&lt;", "<")
        .replace("&gt;", ">")
}

#[test]
#[ignore = "needs chromium"]
fn keys_and_the_slider_step_through_the_true_state_and_the_views() {
    let folder = Folder::new();
    let notes = json!([[{"value": 60.0}, {}], [{"value": 70.0}, {"value": 30.0}]]);
    let moves = json!([["(mark 2 2)", "noop"], ["noop", "(mark 2 2)"]]);
    folder.write(
        "record",
        json!({"moves": moves, "alphorn": {"version": 1, "notes": notes}}).to_string(),
    );
    let script = "const pieces = () => all('section:nth-child(3) .piece'); const seen = [];\
        press('ArrowRight'); seen.push(all('output'), all('section:nth-child(1) .piece'), pieces().split('|')[0]);\
        press('End'); seen.push(pieces(), all('section:nth-child(3) .fact').includes('(taken 2 2)'));\
        slider.value = 0; slider.dispatchEvent(new Event('input')); seen.push(all('output'));\
        return [...seen, document.querySelectorAll('circle').length].join(', ');";
    let seen = evaluate(&folder, "--game kriegtictactoe", script);
    assert_eq!(seen, "step 1 of 2, x, x11%, x, true, step 0 of 2, 3");
}

#[test]
#[ignore = "needs chromium"]
fn names_from_a_sheet_or_a_record_stay_text() {
    let folder = Folder::new();
    let name = "</script><i>name</i>";
    let sheet = format!(
        "(role {name}) (init {name}) (legal {name} {name}) (<= terminal (not (true {name}))) (goal {name} 9)"
    );
    folder.write("game.kif", sheet);
    folder.write(
        "record",
        json!({"matchId": name, "playerNamesFromHost": [name], "moves": [[name]]}).to_string(),
    );
    let seen = evaluate(
        &folder,
        "--game game.kif",
        "return [all('i'), all('h1 small'), all('.fact'), all('td')].join(', ');",
    );
    assert_eq!(seen, format!(", {name}, {name}, 1|{name}"));
}
