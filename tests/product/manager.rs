//! `alphorn manager`: registration, scheduling, secrets and restarts.

use std::sync::{Mutex, mpsc};

use serde_json::json;

use crate::harness::{Folder, Server, eventually, post};
use crate::mock::Mock;

const MANAGER: &str = "manager --token secret --pause 0.05 --start-clock 60 --play-clock 60";

fn register(manager: &Server, token: &str, name: &str, address: &str) -> u16 {
    let body = json!({"name": name, "address": address}).to_string();
    manager
        .request(post(
            "/players",
            &format!("Authorization: Bearer {token}\r\n"),
            &body,
        ))
        .status
}

fn await_matches(manager: &Server, count: u64) {
    eventually("matches", || {
        (manager.json("/status.json")["matches"].as_u64()? >= count).then_some(())
    });
}

#[test]
fn players_register_play_and_come_back_after_a_restart() {
    let folder = Folder::new();
    let args = format!("{MANAGER} tictactoe kriegtictactoe --scramble");
    let manager = folder.start(&args);
    let (port, url) = (manager.port, manager.url());
    let serve = format!(
        "serve --threads 1 --memory 64 --margin 59.9 --register {url} --token secret --name"
    );
    let _players = ["ada", "bob"].map(|name| folder.start(&format!("{serve} {name}")));
    await_matches(&manager, 2);
    let before = manager.json("/matches.json");
    for (index, entry) in before.as_array().unwrap().iter().enumerate().take(2) {
        assert!(entry["game"] != before[1 - index]["game"]);
        assert!(
            entry["seats"][0]["errors"] == 0 && entry["seats"][1]["errors"] == 0,
            "{entry}"
        );
        let link = format!("/matches/{}", entry["id"].as_str().unwrap());
        assert!(
            manager.get("/").body.contains(&link)
                && manager.get(&link).body.contains("id=\"slider\"")
        );
    }
    folder
        .run(&format!("{args} --port 0"))
        .fails(2, "another manager");
    drop(manager);

    let manager = folder.start(&format!("{args} --port {port}"));
    assert_eq!(manager.json("/matches.json")[1], before[1]);
    assert!(manager.json("/status.json")["standings"][1]["matches"].as_u64() >= Some(2));
    await_matches(&manager, before.as_array().unwrap().len() as u64 + 1);
    drop(manager);

    let forgetful = folder.start(&format!("{args} --port {port} --dir empty --matches 9999"));
    eventually("both to register again", || {
        forgetful.json("/status.json")["players"].get(1).cloned()
    });
}

#[test]
fn registration_is_guarded_and_a_player_gets_nothing_but_messages() {
    let folder = Folder::new();
    let player = Mock::player(|_| "nil".to_owned());
    let manager = folder.start(&format!("{MANAGER} hanoi montyhall"));
    assert_eq!(register(&manager, "guess", "eve", &player.url), 401);
    assert_eq!(register(&manager, "", "eve", &player.url), 401);
    assert_eq!(register(&manager, "secret", "<b>", &player.url), 400);
    assert_eq!(
        register(&manager, "secret", "eve", &format!("{}/admin", player.url)),
        400
    );
    assert!(player.heard().is_empty());
    assert_eq!(register(&manager, "secret", "eve", &player.url), 200);
    let other = Mock::player(|_| "nil".to_owned());
    assert_eq!(register(&manager, "secret", "eve", &other.url), 409);
    await_matches(&manager, 3);
    let is_message = |text: &String| {
        ["(INFO)", "(START hanoi", "(PLAY hanoi", "(STOP hanoi"]
            .iter()
            .any(|start| text.starts_with(start))
    };
    assert!(player.heard().iter().all(is_message));
    assert_eq!(manager.json("/matches.json")[0]["seats"][0]["errors"], 15);
    assert_eq!(
        manager
            .request("DELETE /players/eve HTTP/1.0\r\n\r\n")
            .status,
        401
    );
    assert_eq!(
        manager
            .request("DELETE /players/eve HTTP/1.0\r\nAuthorization: Bearer secret\r\n\r\n")
            .status,
        200
    );
    assert_eq!(manager.json("/status.json")["players"], json!([]));
}

#[test]
#[cfg(unix)]
fn a_live_hidden_match_keeps_its_secrets_and_is_recorded_on_sigterm() {
    let folder = Folder::new();
    let (_keep_waiting, never) = mpsc::channel::<String>();
    let never = Mutex::new(never);
    let player = Mock::player(move |message| match message.contains("NIL NIL") {
        true => "(choose 1)".to_owned(),
        false => never.lock().unwrap().recv().unwrap_or_default(),
    });
    let mut manager = folder.start(&format!(
        "{MANAGER} montyhall --gdl2-player slow={}",
        player.url
    ));
    let live = eventually("a step", || {
        Some(manager.json("/status.json")["live"][0].clone()).filter(|live| live["steps"] == 1)
    });
    let link = format!("/matches/{}", live["id"].as_str().unwrap());
    for path in [
        "/",
        "/status.json",
        "/matches.json",
        &link,
        &format!("{link}/record.json"),
    ] {
        let response = manager.get(path);
        assert_eq!(
            response.status,
            if path.starts_with(&link) { 403 } else { 200 }
        );
        assert!(
            !response.body.contains("(hide") && !response.body.contains("(car"),
            "{response:?}"
        );
    }
    assert!(manager.terminate());
    let record = &folder.records("alphorn-manager/matches")[0];
    assert!(
        record["isAborted"] == true && record["moves"][0][0] == "(choose 1)",
        "{record}"
    );
    assert!(player.heard().last().unwrap().starts_with("(ABORT"));
}
