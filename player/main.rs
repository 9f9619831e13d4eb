//! The `alphorn` command.

fn main() -> std::process::ExitCode {
    alphorn::run_command_line()
}
