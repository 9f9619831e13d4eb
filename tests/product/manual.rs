//! Runs the commands of the README and the manual: each page in an empty folder, from top to bottom.
//!
//! | Block | What is done with it |
//! |---|---|
//! | Fenced as `sh`, or indented and beginning with `alphorn` or `cargo` | Bash runs it after `manual.sh`. A command must succeed, unless it ends in `# exits with N` |
//! | Fenced with a file's name after the language, as `prolog centre.pl` | It is saved under that name |
//! | Fenced as `text output` | Each line but `...` must be in the output of the commands before it |
//!
//! `MANUAL_PAGE=cli` runs one page alone.

use std::fs;
use std::net::TcpListener;
use std::path::Path;
use std::process::{Command, Stdio};

use crate::harness::{Folder, files};
use crate::mock::Mock;

/// A code block, with the words after its opening fence.
struct Block {
    info: Vec<String>,
    text: String,
}

fn blocks(page: &str) -> Vec<Block> {
    let (mut blocks, mut lines, mut previous) = (Vec::new(), page.lines().peekable(), "");
    while let Some(line) = lines.next() {
        if let Some(info) = line.strip_prefix("```") {
            let text = lines.by_ref().take_while(|line| !line.starts_with("```"));
            let text = text.map(|line| format!("{line}\n")).collect();
            blocks.push(Block {
                info: info.split_whitespace().map(str::to_owned).collect(),
                text,
            });
        } else if previous.is_empty()
            && (line.starts_with("    alphorn ") || line.starts_with("    cargo "))
        {
            let mut text = format!("{line}\n");
            while let Some(line) = lines.next_if(|line| line.starts_with("    ")) {
                text += &format!("{line}\n");
            }
            blocks.push(Block {
                info: vec!["sh".to_owned()],
                text,
            });
        }
        previous = line;
    }
    blocks
}

/// The blocks as one script, which leaves what the last commands printed in `.output`.
fn script(blocks: &[Block]) -> String {
    let quoted = |text: &str| format!("'{}'", text.replace('\'', r"'\''"));
    let command = |line: &str| match line.split_once("# exits with ") {
        Some((command, status)) => format!(
            "status=0; {} || status=$?; ((status == {}))\n",
            command.trim(),
            &status[..1]
        ),
        None => format!("{line}\n"),
    };
    let part = |Block { info, text }: &Block| match &info
        .iter()
        .map(String::as_str)
        .collect::<Vec<_>>()[..]
    {
        ["sh"] => {
            let commands: String = text.replace("\\\n", " ").lines().map(command).collect();
            format!(
                "printf %s {} >.doing\n{{\n{commands}}} >.output 2>&1\n",
                quoted(text)
            )
        }
        ["text", "output"] => {
            let lines = text
                .lines()
                .map(str::trim)
                .filter(|line| !["", "..."].contains(line));
            let check = |line| {
                format!(
                    "echo finding {0} >.doing; grep -qF -- {0} .output\n",
                    quoted(line)
                )
            };
            lines.map(check).collect()
        }
        [_, file] => format!("printf %s {} >{}\n", quoted(text), quoted(file)),
        _ => String::new(),
    };
    blocks.iter().map(part).collect()
}

/// Stands in for games.ggp.org, with tic-tac-toe under every name.
fn repository() -> Mock {
    Mock::new(|path| {
        let sheet = alphorn_matches::BuiltIn::find("tictactoe")?.sheet;
        Some(match path {
            _ if path.ends_with("/games/") => r#"["reversi"]"#.to_owned(),
            _ if path.ends_with(".kif") => sheet.to_owned(),
            _ => r#"{"rulesheet": "rules.kif", "version": 1}"#.to_owned(),
        })
    })
}

/// Runs a page, and tells what failed.
fn run(page: &str) -> Result<(), String> {
    let (folder, repository) = (Folder::new(), repository());
    let mut script = script(&blocks(page)).replace("http://games.ggp.org", &repository.url);
    let mut addresses = script.split("://").skip(1);
    if let Some(address) =
        addresses.find(|rest| !rest.starts_with("127.0.0.1") && !rest.starts_with("localhost"))
    {
        return Err(format!("an address is not on loopback: {address:.40}"));
    }
    let mut bash = Command::new("bash");
    let free = [(); 20].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    for (usual, listener) in (9140..).zip(free) {
        let port = listener.local_addr().unwrap().port();
        for lead in [":", "port "] {
            script = script.replace(&format!("{lead}{usual}"), &format!("{lead}{port}"));
        }
        bash.env(format!("PORT_{usual}"), port.to_string());
    }
    folder.write(".script", include_str!("manual.sh").to_owned() + &script);
    let status = bash
        .arg(".script")
        .current_dir(folder.path(""))
        .env("ALPHORN", env!("CARGO_BIN_EXE_alphorn"))
        .env("ALPHORN_CACHE", folder.path(".cache"))
        .env("REPOSITORY", env!("CARGO_MANIFEST_DIR"))
        .stdin(Stdio::null())
        .status();
    if status.unwrap().success() {
        return Ok(());
    }
    let read = |name| fs::read_to_string(folder.path(name)).unwrap_or_default();
    let output = read(".output");
    let last: Vec<_> = output
        .lines()
        .skip(output.lines().count().saturating_sub(12))
        .collect();
    Err(format!("{}ends in:\n{}", read(".doing"), last.join("\n")))
}

#[test]
#[cfg(unix)]
fn every_command_of_the_manual_runs() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let only = std::env::var("MANUAL_PAGE").ok();
    let mut pages = files(&root.join("docs"), ".md");
    pages.push(root.join("README.md"));
    pages.retain(|page| {
        only.as_ref()
            .is_none_or(|only| page.file_stem().unwrap() == &**only)
    });
    assert!(!pages.is_empty());
    let failure = |page: &std::path::PathBuf| {
        let failure = run(&fs::read_to_string(page).unwrap()).err()?;
        Some(format!("{}:\n{failure}", page.display()))
    };
    let failures: Vec<_> = pages.iter().filter_map(failure).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n\n"));
}

#[test]
#[cfg(unix)]
fn a_page_fails_by_a_missing_file_a_wrong_status_or_other_output() {
    let sheet = "```kif a.kif\n(role r) (legal r go) terminal (goal r 7)\n```\n\n    alphorn print a.kif\n\n";
    assert_eq!(
        run(&format!("{sheet}```text output\n(goal r 7)\n```")),
        Ok(())
    );
    for wrong in [
        "```text output\n(goal r 8)\n```",
        "    alphorn replay match.json\n    alphorn games",
        "```sh\nalphorn games # exits with 1\n```",
        "    alphorn serve --strategy none.pl",
        "    cargo bench --bench none",
    ] {
        assert!(run(&format!("{sheet}{wrong}")).is_err(), "{wrong}");
    }
}
