//! The requests of real managers, byte for byte.

use std::fs;

use crate::harness::{Folder, files, shared};

#[test]
#[ignore = "reads ../shared"]
fn every_scenario_gets_right_replies() {
    let scenarios: Vec<_> = files(&shared().join("wire"), "")
        .into_iter()
        .filter(|path| path.is_dir())
        .collect();
    assert!(scenarios.len() >= 16);
    let folder = Folder::new();
    for scenario in scenarios {
        let table = fs::read_to_string(scenario.join("replies.tsv")).unwrap();
        let rows: Vec<Vec<_>> = table
            .lines()
            .skip(1)
            .map(|row| row.split('\t').collect())
            .collect();
        let server = folder.start("serve --name recorder --threads 1 --memory 64 --margin 9.8");
        for row in rows {
            let [number, _, _, right] = row[..] else {
                panic!("{row:?}")
            };
            let response =
                server.request(fs::read(scenario.join(format!("{number}.request"))).unwrap());
            let context = format!("{} {number}: {response:?}", scenario.display());
            assert!(
                response.status == 200 && response.head.contains("content-length"),
                "{context}"
            );
            assert!(
                right.split(" | ").any(|reply| reply == response.body),
                "{context}"
            );
        }
        assert!(server.is_available(), "{}", scenario.display());
    }
}
