//! The modules of each crate depend one way, and those of the player in the order of its layers.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use petgraph::algo::tarjan_scc;
use petgraph::graphmap::DiGraphMap;
use proc_macro2::{Delimiter, TokenStream, TokenTree};

use crate::harness::files;

/// Each may use those before it.
const LAYERS: [&str; 9] = [
    "simulation",
    "environment",
    "beliefs",
    "learn",
    "search",
    "strategy",
    "agent",
    "server",
    "cli",
];

/// For each top-level module that uses another, a file in which it does.
type Uses = BTreeMap<(String, String), PathBuf>;

/// All paths such as `a::b` in the code, with `a::{b, c}` as two. Test modules are left out.
fn paths(code: TokenStream, prefix: &[String], found: &mut Vec<Vec<String>>) {
    let mut path = prefix.to_vec();
    let mut joined = false;
    for token in code {
        match token {
            TokenTree::Punct(colon) if colon.as_char() == ':' => {
                joined |= colon.spacing() == proc_macro2::Spacing::Joint;
                continue;
            }
            TokenTree::Ident(name) if joined => path.push(name.to_string()),
            TokenTree::Group(list) if joined && list.delimiter() == Delimiter::Brace => {
                paths(
                    list.stream(),
                    &std::mem::replace(&mut path, prefix.to_vec()),
                    found,
                );
            }
            other => {
                let is_tests = path == ["tests"];
                found.push(std::mem::replace(&mut path, prefix.to_vec()));
                match other {
                    TokenTree::Ident(name) => path.push(name.to_string()),
                    TokenTree::Group(group) if !is_tests => paths(group.stream(), &[], found),
                    _ => {}
                }
            }
        }
        joined = false;
    }
    found.push(path);
}

fn paths_in(file: &Path) -> Vec<Vec<String>> {
    let mut found = Vec::new();
    paths(
        fs::read_to_string(file).unwrap().parse().unwrap(),
        &[],
        &mut found,
    );
    found
}

fn sources(folder: &Path) -> Vec<PathBuf> {
    let nested = files(folder, "")
        .into_iter()
        .flat_map(|inner| sources(&inner));
    nested.chain(files(folder, ".rs")).collect()
}

fn uses(root: &Path) -> Uses {
    let module_of = |file: &Path| -> Vec<String> {
        let relative = file.strip_prefix(root).unwrap().with_extension("");
        let names = relative
            .iter()
            .map(|name| name.to_str().unwrap().to_owned());
        names.filter(|name| name != "mod").collect()
    };
    let mut sources = sources(root);
    sources.retain(|file| {
        !module_of(file)
            .iter()
            .any(|name| ["tests", "lib", "main"].contains(&&**name))
    });
    let modules: BTreeSet<_> = sources
        .iter()
        .map(|file| module_of(file).remove(0))
        .collect();
    // What `crate::Name` stands for.
    let mut homes: BTreeMap<_, _> = modules
        .iter()
        .map(|name| (name.clone(), name.clone()))
        .collect();
    for path in paths_in(&root.join("lib.rs")) {
        let path = path.strip_prefix(&["crate".to_owned()]).unwrap_or(&path);
        if path.len() > 1 && modules.contains(&path[0]) {
            homes
                .entry(path[path.len() - 1].clone())
                .or_insert(path[0].clone());
        }
    }
    let mut uses = Uses::new();
    for file in sources {
        let module = module_of(&file);
        for path in paths_in(&file) {
            let ups = path.iter().take_while(|name| *name == "super").count();
            let from_root = match path.first() {
                Some(first) if first == "crate" => path.get(1),
                _ => path.get(ups).filter(|_| ups == module.len()),
            };
            if let Some(home) = from_root
                .and_then(|name| homes.get(name))
                .filter(|home| **home != module[0])
            {
                uses.insert(
                    (module[0].clone(), home.clone()),
                    file.strip_prefix(root).unwrap().to_owned(),
                );
            }
        }
    }
    uses
}

/// The uses that lie on a cycle.
fn cycles(uses: &Uses) -> Vec<String> {
    let graph: DiGraphMap<&str, ()> = uses.keys().map(|(user, used)| (&**user, &**used)).collect();
    let components = tarjan_scc(&graph);
    let on_cycle = |user, used| {
        components
            .iter()
            .any(|set| set.contains(&user) && set.contains(&used))
    };
    let uses = uses
        .iter()
        .filter(|((user, used), _)| on_cycle(user.as_str(), used.as_str()));
    uses.map(|((_, used), file)| format!("{} uses {used}", file.display()))
        .collect()
}

fn folder(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(name)
}

#[test]
fn no_crate_has_a_cycle_among_its_modules() {
    let of_crate = |name: &str| {
        let uses = uses(&folder(name));
        assert!(uses.len() > 5, "{name} was not read");
        cycles(&uses)
            .into_iter()
            .map(|line| format!("{name}/{line}"))
            .collect::<Vec<_>>()
    };
    let found = ["gdl/src", "alp/src", "matches/src", "player"]
        .map(of_crate)
        .concat();
    assert!(
        found.is_empty(),
        "these lie on a cycle:\n{}",
        found.join("\n")
    );
}

#[test]
fn each_layer_of_the_player_uses_only_those_before_it() {
    let height = |module: &str| {
        let found = LAYERS.iter().position(|layer| *layer == module);
        found.unwrap_or_else(|| panic!("player/{module} is in no layer"))
    };
    for ((user, used), file) in uses(&folder("player")) {
        assert!(
            height(&used) < height(&user),
            "player/{} uses {used}",
            file.display()
        );
    }
}

#[test]
fn a_cycle_is_found_through_re_exports_lists_and_super() {
    let sample = crate::harness::Folder::new();
    fs::create_dir(sample.path("b")).unwrap();
    sample.write(
        "lib.rs",
        "mod a; mod b; mod c; mod d; pub use b::{inner::Bee, Other};",
    );
    sample.write("a.rs", "use crate::{d::Dee, Bee};");
    sample.write("b/inner.rs", "fn f(x: super::super::c::Sea) {}");
    sample.write("c.rs", "fn f() { crate::a::go() }");
    sample.write("d.rs", "// crate::a\nmod tests { use crate::a; }");
    assert_eq!(
        cycles(&uses(&sample.path(""))),
        ["a.rs uses b", "b/inner.rs uses c", "c.rs uses a"]
    );
}
