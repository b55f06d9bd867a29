//! The `pollsweep` program.

fn main() -> std::process::ExitCode {
    pollsweep::cli_main()
}
