//! What holds for every command: help, completions, exit statuses and errors that say what to do.

use crate::harness::Folder;

#[test]
fn every_command_has_help_with_an_example_and_completions() {
    let folder = Folder::new();
    let help = folder.run("--help").text();
    let listed = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .take_while(|line| !line.is_empty());
    let commands: Vec<_> = listed
        .filter_map(|line| line.split_whitespace().next())
        .filter(|name| *name != "help")
        .collect();
    assert!(commands.len() >= 10, "{commands:?}");
    let completions = folder.run("completions bash").text();
    for command in commands {
        let help = folder.run(&format!("{command} --help")).text();
        let examples = help
            .split_once("Example")
            .map_or("", |(_, examples)| examples);
        assert!(examples.contains(&format!("alphorn {command}")), "{help}");
        assert!(completions.contains(command));
    }
}

#[test]
fn wrong_usage_exits_with_2_and_an_invalid_sheet_with_1() {
    let folder = Folder::new();
    folder.write("broken.kif", "(role r)\n(<= (legal r go)");
    folder
        .run("match broken.kif")
        .fails(1, "broken.kif: line 2");
    for (args, advice) in [
        ("match nothing", "`alphorn games`"),
        ("match tictactoe --player random", "xplayer, oplayer"),
        ("match hanoi --player clever", "built-in strategy"),
        ("match hanoi --player default,speed=9", "no such option"),
        (
            "match hanoi --player http://127.0.0.1:1 --play-clock 0.5",
            "whole seconds",
        ),
        ("match hanoi --player ftp://127.0.0.1:1", "http://"),
        ("match hanoi --play-clock nan", "number of seconds"),
        (
            "match hanoi --record broken.kif",
            "cannot write to the folder",
        ),
        ("replay missing.json", "cannot read missing.json"),
        ("tournament hanoi --player random --shard 0/2", "I from 1"),
        (
            "tournament tictactoe --player random --player random",
            "name=other",
        ),
    ] {
        folder.run(args).fails(2, advice);
    }
    let server = folder.start("serve");
    folder
        .run(&format!("serve --port {}", server.port))
        .fails(2, "another --port");
}
