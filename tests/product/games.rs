//! `alphorn games`, and records that name their game by address, against a local repository.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use serde_json::json;

use crate::harness::Folder;
use crate::mock::Mock;
use crate::server::WALK;

#[test]
fn a_repository_is_listed_fetched_and_cached() {
    let down = Arc::new(AtomicBool::new(false));
    let is_down = Arc::clone(&down);
    let repository = Mock::new(move |path| {
        Some(
            match path
                .strip_prefix("/base/games/")
                .filter(|_| !is_down.load(Ordering::SeqCst))?
            {
                "" => r#"["walk", "broken"]"#.to_owned(),
                "metadata" => r#"{"walk": {"gameName": "A Walk", "numRoles": 1}}"#.to_owned(),
                "walk/" => r#"{"rulesheet": "stroll.kif", "version": 1}"#.to_owned(),
                "walk/v0/" => r#"{"rulesheet": "stroll.kif", "version": 0}"#.to_owned(),
                "walk/v0/stroll.kif" => WALK.replace("100", "70"),
                "walk/v1/stroll.kif" => WALK.to_owned(),
                "broken/" => "<html>".to_owned(),
                _ => return None,
            },
        )
    });
    let folder = Folder::new();
    let games = format!("games --repository {}/base", repository.url);
    let address = format!("{}/base/games/walk/v0/", repository.url);
    folder.write(
        "record",
        json!({"gameMetaURL": address, "moves": [["(goTo 1)"], ["(goTo 2)"], ["(goTo 3)"]]})
            .to_string(),
    );
    folder
        .run(&format!("{games} --offline"))
        .fails(2, "not in the cache");
    folder
        .run(&format!("{games} broken"))
        .fails(2, "not what a game repository serves");
    folder.run(&format!("{games} absent")).fails(2, "404");
    for (is_down, flag) in [(false, ""), (true, ""), (true, "--offline")] {
        down.store(is_down, Ordering::SeqCst);
        let asked = repository.heard().len();
        let listing = folder.run(&format!("{games} --json {flag}")).lines();
        assert_eq!(
            listing[1],
            json!({"key": "walk", "title": "A Walk", "roles": 1})
        );
        assert_eq!(folder.run(&format!("{games} walk {flag}")).text(), WALK);
        assert_eq!(
            folder.run(&format!("replay record --json {flag}")).json()["final"]["goals"],
            json!([70])
        );
        assert_eq!(repository.heard().len() == asked, flag == "--offline");
    }
}
