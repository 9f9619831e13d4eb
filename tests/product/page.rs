//! The pages, in headless Chromium.

use serde_json::json;

use crate::browser::{Browser, Tab};
use crate::harness::{Folder, Server};
use crate::mock::Mock;

const NO_ERRORS: [&str; 0] = [];
const IS_SETTLED: &str = "['asked', 'over'].includes($('#task')?.dataset.phase)";

fn replay<'a>(browser: &'a Browser, folder: &Folder, args: &str) -> Tab<'a> {
    folder.run(&format!("replay record --html page.html {args}"));
    browser.open(
        &format!("file://{}", folder.path("page.html").display()),
        390,
    )
}

/// A site whose first opponent makes the first legal move.
fn site(folder: &Folder) -> Server {
    folder.start("play --player legal --threads 1 --record out")
}

fn sit_down<'a>(browser: &'a Browser, site: &Server, game: &str, width: u32) -> Tab<'a> {
    let tab = browser.open(&site.url(), width);
    tab.wait("!$('#start').disabled");
    tab.click(&format!("[data-key='{game}']"));
    tab.wait(&format!("$('[data-key={game}]').ariaPressed === 'true'"));
    tab.look("lobby");
    tab.click("#start");
    tab.wait(IS_SETTLED);
    tab
}

/// Clicks, and waits for the next question or the end.
fn answer(tab: &Tab, selector: &str) {
    tab.click(selector);
    tab.wait(IS_SETTLED);
}

/// Plays to the end by clicking the board's last open cell, or else the first move of the list.
fn play_out(tab: &Tab) {
    while tab.eval("$('#task').dataset.phase") == "asked" {
        let last =
            tab.eval("[...document.querySelectorAll('#panels .target')].at(-1)?.dataset.key");
        answer(
            tab,
            &last.as_str().map_or(".choices button".to_owned(), |key| {
                format!("[data-key='{key}']")
            }),
        );
    }
}

#[test]
#[ignore = "needs chromium"]
fn keys_and_the_slider_step_through_the_true_state_and_the_views() {
    let (folder, browser) = (Folder::new(), Browser::new());
    let notes = json!([[{"value": 60.0}, {}], [{"value": 70.0}, {"value": 30.0, "guess": true}]]);
    let moves = json!([
        ["(mark 2 2)", "noop"],
        ["noop", "(mark 2 2)"],
        ["(fly)", "noop"]
    ]);
    let errors = json!([["", ""], ["", ""], ["", "IL (mark 9 9)"]]);
    folder.write(
        "record",
        json!({"moves": moves, "errors": errors, "alphorn": {"version": 1, "notes": notes}})
            .to_string(),
    );
    let tab = replay(&browser, &folder, "--game kriegtictactoe");
    tab.press("ArrowRight");
    assert_eq!(
        (
            &*tab.text("output"),
            &*tab.text("section:nth-child(1) .piece")
        ),
        ("step 1 of 2", "x")
    );
    assert!(tab.text("section:nth-child(3) .piece").starts_with("x11%"));
    tab.press("End");
    assert!(
        tab.text("section:nth-child(3) .fact")
            .contains("(taken 2 2)")
    );
    assert!(
        tab.text("td")
            .ends_with("(mark 2 2) by the referee, for its illegal (mark 9 9), a forced guess")
    );
    assert!(tab.text("#problem").contains("step 3"));
    tab.look("replay");
    tab.eval("slider.value = 0; slider.dispatchEvent(new Event('input'))");
    assert_eq!(
        (
            &*tab.text("output"),
            tab.eval("document.querySelectorAll('#plot circle').length")
        ),
        ("step 0 of 2", json!(3))
    );
    assert_eq!(browser.errors(), NO_ERRORS);
}

#[test]
#[ignore = "needs chromium"]
fn names_from_a_sheet_or_a_record_stay_text() {
    let (folder, browser) = (Folder::new(), Browser::new());
    let name = "</script><i>name</i>";
    let sheet = format!(
        "(role {name}) (init {name}) (legal {name} {name}) (legal {name} <i>) \
         (<= terminal (not (true {name}))) (goal {name} 9)"
    );
    folder.write("game.kif", &sheet);
    folder.write(
        "record",
        json!({"matchId": name, "playerNamesFromHost": [name], "moves": [[name]]}).to_string(),
    );
    let tab = replay(&browser, &folder, "--game game.kif");
    assert_eq!(
        ["i", "h1 small", ".fact", "#moves td"].map(|selector| tab.text(selector)),
        ["", name, name, &format!("1|{name}")]
    );

    let site = site(&folder);
    let tab = browser.open(&site.url(), 390);
    tab.wait("!$('#start').disabled");
    tab.click("summary");
    tab.fill("#sheet", &sheet);
    tab.wait("$('#roles').textContent.includes('name')");
    assert!(tab.text("#roles").starts_with(name) && tab.text("i").is_empty());
    answer(&tab, "#start");
    assert_eq!(
        (tab.text(".choices button"), tab.text("i")),
        (format!("{name}|<i>"), String::new())
    );
    answer(&tab, ".choices button");
    tab.click("[data-key=Analyse]");
    tab.wait("$('#task').dataset.phase === 'done'");
    assert_eq!(
        (tab.text("#moves td"), tab.text("i")),
        (format!("1|{name}"), String::new())
    );
}

#[test]
#[ignore = "needs chromium"]
fn a_pasted_sheet_shows_its_mistakes_in_place() {
    let (folder, browser) = (Folder::new(), Browser::new());
    let site = site(&folder);
    let tab = browser.open(&site.url(), 1280);
    tab.wait("!$('#start').disabled");
    tab.click("summary");
    tab.fill("#sheet", "; café ♞\n(role r) (legal r go) (goal r 1) (<= terminal (true done))\n(<= (next ?what) (not (true ?what)))");
    tab.wait("$('mark.error')");
    assert!(
        tab.text("mark.error").contains("?what")
            && tab.text("#findings").contains("error in line 3")
    );
    assert_eq!(tab.eval("$('#start').disabled"), true);
    tab.look("mistakes");
}

#[test]
#[ignore = "needs chromium"]
fn an_open_game_is_played_by_clicks_and_then_analysed() {
    let (folder, browser) = (Folder::new(), Browser::new());
    let site = site(&folder);
    for width in [390, 1280] {
        let tab = sit_down(&browser, &site, "tictactoe", width);
        answer(&tab, "[data-key='cell 8']");
        answer(&tab, "[data-key=Undo]");
        assert_eq!(tab.text("output"), "step 0 of 0");
        answer(&tab, "[data-key='cell 0']");
        tab.click("[data-key=Hint]");
        tab.wait("$('.choices').textContent.includes('proven 100')");
        tab.look("seat");
        for cell in [4, 8] {
            answer(&tab, &format!("[data-key='cell {cell}']"));
        }
        assert_eq!(tab.text("#status"), "The match has ended: you score 100");

        tab.click("[data-key=Analyse]");
        tab.wait("$('#task').dataset.phase === 'done'");
        assert_eq!(tab.text("td:has(.blunder)"), "(mark 1 2) ??");
        tab.click("#moves tbody tr");
        tab.wait("$('#task').dataset.phase === 'done'");
        tab.eval("$('[data-key=Deeper]')?.click()");
        tab.wait("$('#task').dataset.phase === 'done'");
        assert_eq!(
            tab.text(".choices button:first-child > :not(small)"),
            "(mark 2 2)|proven 50"
        );
        tab.look("analysis");
        tab.click("[data-key='cell 4']");
        tab.wait(
            "$('output').textContent === 'step 2 of 2' && $('#task').dataset.phase === 'done'",
        );
        assert_eq!(tab.text(".blunder"), "");
        tab.click("[data-key='Back to the main line']");
        tab.wait("$('output').textContent === 'step 5 of 5'");
        tab.click("#moves tbody tr");
        answer(&tab, "[data-key='Play from here']");
        assert_eq!(
            (&*tab.text("#status"), &*tab.text("output")),
            ("Your move, oplayer", "step 1 of 1")
        );
    }
    assert_eq!(browser.errors(), NO_ERRORS);
    assert_eq!(
        folder
            .records("out")
            .iter()
            .filter(|record| record["goalValues"] == json!([100, 0]))
            .count(),
        2
    );
}

#[test]
#[ignore = "needs chromium"]
fn a_hidden_game_is_played_by_clicks_with_probabilities_and_clauses() {
    let (folder, browser) = (Folder::new(), Browser::new());
    let site = site(&folder);
    for width in [390, 1280] {
        let tab = sit_down(&browser, &site, "kriegtictactoe", width);
        answer(&tab, "[data-key='cell 4']");
        assert_eq!(tab.text("#panels h2"), "xplayer knows");
        assert!(tab.text("#panels").contains('%') && tab.text("td").contains('?'));
        let clauses = tab.text(".clauses li");
        assert!(clauses.contains("not both "), "{clauses}");
        tab.look("hidden");
        play_out(&tab);
        assert!(
            tab.text("#status")
                .starts_with("The match has ended: you score")
        );
        tab.click("[data-key=Analyse]");
        tab.wait("location.hash && $('#moves tr')");
        tab.click("#moves tbody tr:nth-child(2)");
        tab.wait("$('.choices.valued')");
        assert_eq!(
            tab.text("#panels h2"),
            "True state|xplayer knows|oplayer knows"
        );
        tab.look("hidden-analysis");
    }
    let tab = sit_down(&browser, &site, "wumpus", 390);
    answer(&tab, "#panels .target");
    assert_eq!(tab.text("output"), "step 17 of 17");
    tab.look("wumpus");
    assert_eq!(browser.errors(), NO_ERRORS);
}

#[test]
#[ignore = "needs chromium"]
fn a_move_of_two_cells_takes_two_clicks() {
    let (folder, browser) = (Folder::new(), Browser::new());
    let site = site(&folder);
    let tab = sit_down(&browser, &site, "breakthrough", 1280);
    tab.click(".target[aria-label^='c 2']");
    tab.click(".target[aria-label^='a 2']");
    assert_eq!(
        tab.text(".choices button"),
        "(move a 2 a 3)|(move a 2 b 3)|All moves"
    );
    tab.look("picking");
    answer(&tab, ".target[aria-label^='b 3']");
    assert!(tab.text("#moves td").starts_with("1|(move a 2 b 3)"));
}

#[test]
#[ignore = "needs chromium"]
fn a_match_is_played_by_keyboard_alone() {
    let (folder, browser) = (Folder::new(), Browser::new());
    let site = site(&folder);
    let tab = browser.open(&site.url(), 1280);
    let reach = |selector: &str| {
        tab.wait(&format!("$('{selector}:enabled')"));
        let is_there =
            || tab.eval(&format!("document.activeElement.matches('{selector}')")) == true;
        let presses = (0..40)
            .take_while(|_| !is_there())
            .inspect(|_| tab.press("Tab"))
            .count();
        assert!(is_there(), "{selector} cannot be reached");
        tab.press("Enter");
        tab.wait(IS_SETTLED);
        presses
    };
    reach("#start");
    reach(".target");
    while tab.eval("$('#task').dataset.phase") == "asked" {
        assert_eq!(reach(".target"), 0, "the focus stays on the board");
    }
    assert!(tab.text("#status").starts_with("The match has ended"));
}

#[test]
#[ignore = "needs chromium"]
fn a_person_takes_a_seat_at_the_manager() {
    let (folder, browser) = (Folder::new(), Browser::new());
    let manager = folder.start("manager tictactoe --token secret --fill --pause 0.05");
    let tab = browser.open(&manager.url(), 390);
    tab.click("a[href='/join']");
    tab.fill("#name", "ada");
    tab.fill("#token", "secret");
    tab.look("join");
    answer(&tab, ".primary");
    assert_eq!(
        tab.text("#options .row button"),
        "",
        "a rated match has no hint and no undo"
    );
    play_out(&tab);
    assert!(
        tab.text("#status")
            .starts_with("The match has ended: you score")
    );
    let entry = &manager.json("/matches.json")[0];
    assert!(
        entry["seats"]
            .as_array()
            .unwrap()
            .iter()
            .any(|seat| seat["player"] == "ada" && seat["errors"] == 0)
    );
    tab.click("[data-key='Play another']");
    tab.wait("$('#task').dataset.phase === 'asked'");
    for width in [390, 1280] {
        let front = browser.open(&manager.url(), width);
        assert!(front.text("td").contains("by hand"));
        front.look("manager");
    }
    assert_eq!(browser.errors(), NO_ERRORS);
}

#[test]
#[ignore = "needs chromium"]
fn a_page_of_another_origin_starts_no_match() {
    let (folder, browser) = (Folder::new(), Browser::new());
    let mut site = site(&folder);
    let other = Mock::new(|_| Some("<!doctype html><link rel=icon href=data:,>".to_owned()));
    let attempt = |tab: &Tab| {
        tab.eval(&format!(
            "Promise.allSettled(['cors', 'no-cors'].map((mode) => fetch('{}/games/tictactoe/matches', {{method: 'POST', mode,
             headers: {{'Content-Type': 'application/json'}}, body: JSON.stringify({{players: ['human', null], seconds: 1}})}})))",
            site.url()
        ))
    };
    let (own, foreign) = (
        browser.open(&site.url(), 1280),
        browser.open(&other.url, 1280),
    );
    attempt(&own);
    attempt(&foreign);
    assert!(site.terminate());
    assert_eq!(folder.records("out").len(), 1, "only that of its own page");
}

/// A game in Epilog, as Gamemaster sends it: who takes the last of five wins.
const RULESET: &str = "ruleset(role(first),role(second),init(heap(5)),init(control(first)),\
    less(5,1,4),less(4,1,3),less(3,1,2),less(2,1,1),less(1,1,0),less(5,2,3),less(4,2,2),less(3,2,1),less(2,2,0),\
    other(first,second),other(second,first),legal(takeAway(K)) :- heap(N) & less(N,K,M),\
    takeAway(K) :: heap(N) & less(N,K,M) ==> ~heap(N) & heap(M),\
    takeAway(K) :: control(P) & other(P,Q) ==> ~control(P) & control(Q),\
    terminal :- heap(0),goal(P,0) :- control(P),goal(P,100) :- control(Q) & other(Q,P))";

#[test]
#[ignore = "needs chromium"]
fn the_page_plays_under_a_mock_of_gamemaster() {
    let (folder, browser) = (Folder::new(), Browser::new());
    let player = folder
        .start("gamemaster --name ada --page ada.html --player default,playouts=2000,threads=1");
    player.get("/");
    let page = folder.read("ada.html");
    let origin = Mock::new(move |path| {
        Some(if path == "/ada.html" {
            page.clone()
        } else {
            "<!doctype html><link rel=icon href=data:,>".to_owned()
        })
    });
    let (manager, seat) = (
        browser.open(&origin.url, 1280),
        browser.open(&format!("{}/ada.html", origin.url), 390),
    );
    manager.eval("window.heard = []; addEventListener('storage', (e) => e.key === 'manager' && heard.push(e.newValue))");
    let mut expected = Vec::new();
    let start = |role| format!("start({role},{RULESET},30,30)");
    let script = [
        ("ping()".to_owned(), Some("ready")),
        (start("first"), Some("ready")),
        ("play(nil)".to_owned(), Some("takeAway(2)")),
        ("play(takeAway(2))".to_owned(), None),
        ("play(takeAway(2))".to_owned(), Some("takeAway(1)")),
        ("stop(takeAway(1))".to_owned(), None),
        (start("second"), Some("ready")),
        ("play([])".to_owned(), None),
        ("play(takeAway(1))".to_owned(), Some("takeAway(1)")),
        ("abort()".to_owned(), None),
        ("ping()".to_owned(), Some("ready")),
    ];
    for (id, (body, reply)) in (1..).zip(script) {
        manager.eval(&format!("localStorage.bob = 'message(0,manager,bob,ping())'; localStorage.ada = 'message({id},manager,ada,{body})'"));
        expected.extend(reply.map(|reply| format!("message({id},ada,manager,{reply})")));
        manager.wait(&format!("heard.length >= {}", expected.len()));
        assert_eq!(manager.eval("heard"), json!(expected));
    }
    seat.look("gamemaster");

    let pasted = browser.open(&origin.url, 1280);
    seat.eval("location.href = 'about:blank'");
    pasted.eval(&player.get("/gamemaster.js").body);
    manager.eval("localStorage.ada = 'message(99,manager,ada,ping())'");
    manager.wait("heard.at(-1) === 'message(99,ada,manager,ready)'");
}
