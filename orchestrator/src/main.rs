//! The `lightlag` program.

fn main() -> std::process::ExitCode {
    lightlag::command_line(std::env::args_os()).into()
}
