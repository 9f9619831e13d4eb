//! `alphorn train`, and players that use its models.

use std::fs;

use alphorn::search::{Limits, Method, Models, Resources, Searcher, Trainer, Trust};
use alphorn_gdl::{Game, Role, Rules};
use alphorn_matches::BuiltIn;

use crate::harness::{Folder, Server, eventually, files};

fn train(folder: &Folder, game: &str) -> serde_json::Value {
    folder
        .run(&format!("train {game} --seconds 0.3 --threads 1 --json"))
        .json()
}

fn positions(report: &serde_json::Value) -> u64 {
    report["progress"]["positions"].as_u64().unwrap()
}

#[test]
fn training_goes_on_from_the_stored_model_under_any_names() {
    let folder = Folder::new();
    let first = train(&folder, "tictactoe");
    let renamed = BuiltIn::find("tictactoe")
        .unwrap()
        .sheet
        .replace("cell", "spot")
        .replace("mark", "put");
    folder.write("<b>&.kif", renamed);
    let second = train(&folder, "<b>&.kif");
    assert!(
        first["model"] == second["model"] && positions(&second) > positions(&first),
        "{first} {second}"
    );
    let picture = folder.read(second["picture"].as_str().unwrap());
    assert!(
        picture.contains("<circle") && !picture.contains("<b>"),
        "{picture}"
    );
    assert_ne!(train(&folder, "connectfour")["model"], first["model"]);
    let played = folder.run(
        "match tictactoe --player default,models=models,playouts=100 --player random --log info",
    );
    assert!(
        played.err.contains(&format!(
            "found a model of {} positions",
            positions(&second)
        )),
        "{played:?}"
    );
}

#[test]
fn a_damaged_model_gets_a_warning_and_is_left_alone() {
    let folder = Folder::new();
    let name = train(&folder, "tictactoe")["model"]
        .as_str()
        .unwrap()
        .to_owned();
    let mut cut = fs::read(folder.path(&name)).unwrap();
    cut.truncate(cut.len() - 100);
    folder.write(&name, &cut);
    let played =
        folder.run("match tictactoe --player default,models=models,playouts=100 --player random");
    assert!(
        played.status == Some(0)
            && played
                .err
                .contains(&format!("{name} is left alone and not used: it is damaged")),
        "{played:?}"
    );
    let (anew, further) = (train(&folder, "tictactoe"), train(&folder, "tictactoe"));
    assert!(
        anew["model"] != name && further["model"] == anew["model"],
        "{anew}"
    );
    assert_eq!(fs::read(folder.path(&name)).unwrap(), cut);
}

#[test]
#[cfg(unix)]
fn an_interrupt_or_a_kill_keeps_what_was_learnt() {
    for is_kill in [false, true] {
        let folder = Folder::new();
        let mut command = folder.command("train tictactoe --seconds 1000 --threads 1 --json");
        let mut process = Server {
            child: command.stdout(std::process::Stdio::null()).spawn().unwrap(),
            port: 0,
        };
        eventually("the first save", || {
            files(&folder.path("models"), ".model").pop()
        });
        if !is_kill {
            process.terminate();
            assert_eq!(files(&folder.path("models"), ".svg").len(), 1);
        }
        drop(process);
        assert!(
            train(&folder, "tictactoe")["progress"]["seconds"]
                .as_f64()
                .unwrap()
                > 1.0
        );
    }
}

#[test]
fn a_game_with_secrets_is_refused() {
    Folder::new()
        .run("train kriegtictactoe")
        .fails(1, "hides information");
}

#[test]
fn a_preview_trains_a_model_for_the_match() {
    let folder = Folder::new();
    let log = fs::File::create(folder.path("log")).unwrap();
    let mut command = folder.command("serve --port 0 --threads 1 --margin 0.5 --log info");
    let address = fs::File::create(folder.path("address")).unwrap();
    let child = command.stderr(log).stdout(address).spawn().unwrap();
    let port = eventually("the port", || {
        folder
            .read("address")
            .strip_suffix('\n')?
            .rsplit(':')
            .next()?
            .parse()
            .ok()
    });
    let server = Server { child, port };
    let rules = Rules::parse(BuiltIn::find("tictactoe").unwrap().sheet).unwrap();
    eventually("the preview's model", || {
        assert_eq!(
            server.say(&format!("(PREVIEW ({}) 2)", rules.to_kif())),
            "ready"
        );
        folder
            .read("log")
            .contains("the preview ends with a model")
            .then_some(())
    });
    eventually("the model in a match", || {
        assert_eq!(
            server.say(&format!(
                "(START m {} ({}) 5 1)",
                rules.roles()[0],
                rules.to_kif()
            )),
            "ready"
        );
        assert_eq!(server.say("(ABORT m)"), "aborted");
        folder
            .read("log")
            .contains("found a model of")
            .then_some(())
    });
}

/// The first role wins by one right move in 25 at the start, and another near the end.
#[test]
fn a_model_guides_the_search() {
    let next: String = (0..24)
        .map(|step| format!("(up {step} {}) ", step + 1))
        .collect();
    let sheet = format!(
        "(role a) (role b) (other a b) (other b a) (init (turn a)) (init (step 0)) {next} (spot 0) (<= (spot ?s) (up ?t ?s))
        (<= (legal ?r (pick ?s)) (true (turn ?r)) (spot ?s)) (<= (legal ?r wait) (other ?r ?o) (true (turn ?o)))
        (<= (next (turn ?o)) (true (turn ?r)) (other ?r ?o)) (<= (next (step ?u)) (true (step ?t)) (up ?t ?u))
        (<= (next (made ?t ?s)) (true (step ?t)) (does ?r (pick ?s))) (<= (next (made ?t ?s)) (true (made ?t ?s)))
        (<= terminal (true (step 24))) (<= won (true (made 0 17)) (true (made 22 5)))
        (<= (goal a 100) won) (<= (goal a 0) (not won)) (<= (goal b 0) won) (<= (goal b 100) (not won))"
    );
    let (game, folder) = (Game::new(&Rules::parse(&sheet).unwrap()), Folder::new());
    let mut resources = Resources::default();
    (resources.threads, resources.models) = (1, Models::in_folder(folder.path("models")));
    let mut trainer = Trainer::open(&game, &resources).unwrap();
    trainer
        .run(std::time::Duration::from_secs(3600), |progress| {
            progress.positions < 60_000
        })
        .unwrap();
    let (mut searcher, mut limits) = (
        Searcher::new(&game, Role::from_index(0), &resources),
        Limits::for_playouts(100),
    );
    limits.method = Method::Minimax;
    let verdict = searcher.think(game.initial(), &limits, &|_| {}).unwrap();
    assert!(
        game.move_term(verdict.best).to_string() == "(pick 17)" && verdict.value > 70.0,
        "{verdict:?}"
    );
    // It was stopped before its trial.
    assert_eq!(searcher.trust(), Trust::None);
}
