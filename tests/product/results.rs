//! Results say what really happened, and nothing that was played is lost.

use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use serde_json::{Value, json};

use crate::harness::{Folder, Outcome, eventually};
use crate::mock::Mock;

const CLOCKS: &str = "--start-clock 100 --play-clock 100 --threads 1";

fn with_sheets() -> Folder {
    let folder = Folder::new();
    folder.write("heap.kif", include_str!("inputs/heap.kif"));
    folder.write("blind.kif", include_str!("inputs/blind.kif"));
    folder.write("open_chance.kif", include_str!("inputs/open_chance.kif"));
    folder
}

#[test]
fn scores_may_be_written_as_floats() {
    let folder = with_sheets();
    let record = include_str!("inputs/heap_float_scores.json");
    folder.write("record", record);
    assert_eq!(
        folder.run("replay record --game heap.kif --json").json()["final"]["goals"],
        json!([0, 100])
    );
    folder.write("record", record.replace("100.0", "99.5"));
    folder
        .run("replay record --game heap.kif")
        .fails(2, "`99.5` is no whole number");
}

#[test]
fn told_the_moves_a_player_sees_the_die() {
    let folder = with_sheets();
    let goals = |tell: &str| -> Vec<Value> {
        let args = format!(
            "match open_chance.kif --player default,playouts=500 --matches 8 --seed 1 --json {CLOCKS} {tell}"
        );
        folder
            .run(&args)
            .lines()
            .iter()
            .map(|result| result["goals"][0].clone())
            .collect()
    };
    assert_eq!(goals("--tell moves --record told"), vec![json!(100); 8]);
    assert!(goals("--tell percepts").contains(&json!(0)));
    let knowledge = &folder
        .run("replay told/open_chance-1-1.json --role p --json")
        .json()["knowledge"];
    assert_eq!(knowledge[1]["possible"], json!({}));

    let player = Mock::player(|_| "noop".to_owned());
    let league = format!(
        "tournament open_chance.kif --player {} --rounds 1 --results r {CLOCKS}",
        player.url
    );
    folder.run(&format!("{league} --tell moves")).text();
    let heard = player.heard();
    assert!(
        heard[2].ends_with("-1 NIL)") && heard[3].contains(" (noop (throw "),
        "{heard:?}"
    );
    folder.run(&league).fails(2, "differs in its --tell");
}

#[test]
fn a_reply_is_shown_beside_its_substitute() {
    let folder = with_sheets();
    let player = Mock::player(|_| "(take 7)".to_owned());
    let args = format!(
        "match heap.kif --player {} --player legal --seed 1 {CLOCKS}",
        player.url
    );
    let result = folder.run(&format!("{args} --json --record out")).json();
    let substitute = result["moves"][0][0].as_str().unwrap();
    let first = json!({"step": 1, "role": "left", "fault": "illegal", "reply": "(take 7)", "forced_guess": false, "substitute": substitute});
    assert_eq!(result["substitutions"][0], first);
    for command in [&args, "replay out/heap-1-1.json"] {
        let text = folder.run(command).text();
        assert!(
            text.contains(&format!(
                "(take 7) was illegal; the referee played {substitute}"
            )),
            "{text}"
        );
    }
}

#[test]
fn a_forced_guess_is_called_one() {
    let folder = with_sheets();
    let args = format!(
        "match blind.kif --player default,playouts=500 --matches 10 --seed 1 --json --record out {CLOCKS}"
    );
    let results = folder.run(&args).lines();
    assert!(
        results
            .iter()
            .all(|result| result["forced_guesses"] == json!([1, 0])),
        "{results:?}"
    );
    let unlucky = results
        .iter()
        .find(|result| result["errors"][0] == 1)
        .expect("a guess that failed");
    let made = &unlucky["substitutions"][0];
    assert!(
        made["forced_guess"] == true && made["reply"] != made["substitute"],
        "{made}"
    );
    let text = folder
        .run(&format!(
            "replay out/{}.json",
            unlucky["id"].as_str().unwrap()
        ))
        .text();
    assert!(
        text.contains(", a forced guess, was illegal; the referee played (go "),
        "{text}"
    );
}

#[test]
fn an_absent_player_is_an_error_and_one_address_in_two_seats_a_warning() {
    let folder = with_sheets();
    let gone = std::net::TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap();
    let absent = folder.run(&format!(
        "match heap.kif --player legal --player http://{gone} --record out"
    ));
    assert_eq!(absent.out, "");
    absent.fails(2, &format!("http://{gone} cannot start the match"));
    assert!(folder.records("out").is_empty());
    let player = Mock::player(|_| "noop".to_owned());
    for command in ["match", "tournament --rounds 1"] {
        let twice = folder.run(&format!(
            "{command} heap.kif --player {0} --player {0}/,name=b {CLOCKS}",
            player.url
        ));
        twice.fails(0, "is in two seats");
    }
}

#[test]
fn a_merge_names_what_it_lacks() {
    let folder = Folder::new();
    for shard in 1..=4 {
        folder.run(&format!("tournament tictactoe --player random --player legal --rounds 6 --shard {shard}/4 --results p{shard}")).text();
    }
    assert_eq!(folder.run("tournament --merge p1 p2 p3 p4").err, "");
    let whole = folder.read("p2");
    folder.write("torn", &whole[..whole.len() - 9]);
    folder.write(
        "short",
        whole
            .lines()
            .take(2)
            .map(|line| format!("{line}\n"))
            .collect::<String>(),
    );
    folder.write("stub", &whole[..40]);
    for (files, gaps) in [
        ("p1 p2 p4", &["shard 3/4 is missing, with 3 match(es)"][..]),
        (
            "p1 torn p3 p4",
            &["torn (shard 2/4) is cut short: it lacks 1 match(es)"],
        ),
        (
            "p1 short p3 p4",
            &["short (shard 2/4) is cut short: it lacks 2 match(es)"],
        ),
        (
            "stub p1 p3 p4",
            &[
                "stub is cut short",
                "shard 2/4 is missing, with 3 match(es)",
            ],
        ),
    ] {
        let merged = folder.run(&format!("tournament --merge {files} --json"));
        assert!(
            gaps.iter().all(|gap| merged.err.contains(gap)),
            "{merged:?}"
        );
        assert_eq!(merged.json()["gaps"], json!(gaps));
    }
}

/// Runs a command against a player that answers this many times and then hangs, and presses Ctrl-C.
#[cfg(unix)]
fn interrupted(folder: &Folder, command: &str, answers: usize) -> (Outcome, Mock) {
    let asked = AtomicUsize::new(0);
    let player = Mock::player(move |_| {
        if asked.fetch_add(1, Ordering::Relaxed) >= answers {
            std::thread::sleep(Duration::from_secs(600));
        }
        "noop".to_owned()
    });
    let mut command = folder.command(&format!(
        "{command} --player legal --player {} --start-clock 600 --play-clock 600",
        player.url
    ));
    let child = command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let plays = || {
        player
            .heard()
            .iter()
            .filter(|message| message.starts_with("(PLAY"))
            .count()
    };
    eventually("the player to hang", || (plays() > answers).then_some(()));
    Command::new("sh")
        .args(["-c", &format!("kill -INT {}", child.id())])
        .status()
        .unwrap();
    (child.wait_with_output().unwrap().into(), player)
}

#[test]
#[cfg(unix)]
fn ctrl_c_keeps_the_record_and_the_standings_so_far() {
    let folder = with_sheets();
    let (ended, player) = interrupted(&folder, "match tictactoe --record out", 3);
    assert!(
        ended.status == Some(130) && ended.out.contains("aborted after 3 steps"),
        "{ended:?}"
    );
    let record = &folder.records("out")[0];
    assert!(record["isAborted"] == true && record["moves"].as_array().unwrap().len() == 3);
    assert!(player.heard().last().unwrap().starts_with("(ABORT"));

    let (ended, _) = interrupted(
        &folder,
        "tournament heap.kif --rounds 50 --results r --json",
        12,
    );
    let report: Value = serde_json::from_str(&ended.out).unwrap();
    assert!(
        ended.status == Some(130)
            && report["matches"].as_u64() >= Some(3)
            && report["left_out"] == 0,
        "{ended:?}"
    );
    assert_eq!(report["matches"], folder.read("r").lines().count() - 1);
}

#[test]
fn no_output_overwrites_an_input() {
    let folder = with_sheets();
    folder.write("record", include_str!("inputs/heap_float_scores.json"));
    std::fs::hard_link(folder.path("record"), folder.path("link")).unwrap();
    for output in ["record", "./heap.kif", "link"] {
        folder
            .run(&format!("replay record --game heap.kif --html {output}"))
            .fails(2, "would overwrite the input");
    }
    folder
        .run("games heap.kif --output heap.kif")
        .fails(2, "would overwrite the input");
    folder
        .run("tournament heap.kif --player legal --player random --results heap.kif")
        .fails(2, "no file of");
    assert_eq!(folder.read("heap.kif"), include_str!("inputs/heap.kif"));
    assert_eq!(
        folder.read("record"),
        include_str!("inputs/heap_float_scores.json")
    );
}

#[test]
fn a_record_with_an_illegal_step_gets_its_page_up_to_there() {
    let folder = with_sheets();
    folder.write(
        "record",
        r#"{"moves": [["(take 1)", "noop"], ["noop", "(take 9)"], ["(take 1)", "noop"]]}"#,
    );
    folder
        .run("replay record --game heap.kif --html page")
        .fails(1, "step 2: (take 9) is not legal");
    let page = folder.read("page");
    let data = page
        .split("application/json\">")
        .nth(1)
        .unwrap()
        .split("</script>")
        .next()
        .unwrap();
    let data: Value = serde_json::from_str(data).unwrap();
    assert_eq!(data["steps"].as_array().unwrap().len(), 1);
    assert!(data["problem"].as_str().unwrap().starts_with("step 2"));
}

#[test]
fn the_manager_survives_an_empty_roster_and_shows_a_dead_player() {
    let folder = Folder::new();
    std::fs::create_dir(folder.path("club")).unwrap();
    folder.write("club/players.json", "");
    let doomed = folder.start("serve --threads 1 --memory 64 --margin 99.9");
    let slow = Mock::player(|_| {
        std::thread::sleep(Duration::from_millis(700));
        "noop".to_owned()
    });
    let manager = folder.start(&format!(
        "manager connectfour --dir club --pause 0.05 --start-clock 100 --play-clock 100 --player doomed={} --player slow={}",
        doomed.url(),
        slow.url
    ));
    eventually("a step", || {
        manager.json("/status.json")["live"][0]["steps"]
            .as_u64()
            .filter(|&steps| steps > 0)
    });
    drop(doomed);
    let status = eventually("the news", || {
        Some(manager.json("/status.json"))
            .filter(|status| status["players"][0]["status"] == "unreachable")
    });
    assert_eq!(
        (&status["matches"], &status["players"][1]["status"]),
        (&json!(0), &json!("playing"))
    );
    assert!(
        manager
            .get("/standings.csv")
            .body
            .starts_with("name,matches,")
    );
}

#[test]
fn absurd_threads_are_refused() {
    let folder = Folder::new();
    for args in [
        "match hanoi --threads 100000",
        "match hanoi --player default,threads=100000",
        "serve --threads 100000",
        "match hanoi --threads 0",
    ] {
        folder.run(args).fails(2, "threads; this machine has");
    }
}

#[test]
fn in_csv_a_name_stays_text() {
    let args = "tournament tictactoe --player legal,name==1+1 --player random,name=a\"b --player random,name=007 --rounds 2 --csv";
    let csv = Folder::new().run(args).text();
    assert!(csv.starts_with("name,matches,mean_goal,wins,draws,losses,score,"));
    for start in ["'=1+1,8,", "\"a\"\"b\",8,", "'007,8,"] {
        assert!(
            csv.lines().any(|line| line.starts_with(start)),
            "{start} in {csv}"
        );
    }
}

#[test]
fn the_hunters_match_fits_a_screen_and_shows_what_it_concluded() {
    let folder = Folder::new();
    let shown = |seed| {
        folder
            .run(&format!(
                "match wumpus --player hunter --seed {seed} {CLOCKS}"
            ))
            .text()
    };
    let texts: Vec<_> = (1..=5).map(shown).collect();
    for text in &texts {
        assert!(
            text.lines().count() <= 45 && text.lines().all(|line| line.chars().count() <= 100),
            "{text}"
        );
    }
    let lesson = |line: &str| {
        ["breeze", "(pit 2 2) or (pit 3 1)", "(go 1 1)"]
            .iter()
            .all(|part| line.contains(part))
    };
    assert!(texts[0].lines().any(lesson), "{}", texts[0]);
}

#[test]
fn nobodys_start_clock_is_waited_out_for_an_absent_player() {
    let gone = std::net::TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap();
    let slow = Mock::new(|_| {
        std::thread::sleep(Duration::from_secs(9999));
        None
    });
    let folder = Folder::new();
    let mut command = folder.command(&format!(
        "match tictactoe --player {} --player http://{gone} --start-clock 9999",
        slow.url
    ));
    let mut running = crate::harness::Server {
        child: command.stderr(Stdio::null()).spawn().unwrap(),
        port: 0,
    };
    assert_eq!(
        eventually("the error", || running.child.try_wait().unwrap()).code(),
        Some(2)
    );
}
