//! The programs in `examples/`.

use std::path::{Path, PathBuf};

use alphorn_alp::{Modules, Program};

struct Siblings(PathBuf);

impl Modules for Siblings {
    fn find(&mut self, _: &str, module: &str) -> Result<Option<(String, String)>, String> {
        let text = std::fs::read_to_string(self.0.with_file_name(format!("{module}.pl")));
        Ok(Some((
            module.to_owned(),
            text.map_err(|error| error.to_string())?,
        )))
    }
}

/// A program with the files that it imports.
pub fn load(path: &str) -> Program {
    let path = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("examples")
        .join(path);
    let mut program = Program::new();
    program
        .consult_with(
            "example",
            &std::fs::read_to_string(&path).unwrap(),
            &mut Siblings(path),
        )
        .unwrap();
    program
}
