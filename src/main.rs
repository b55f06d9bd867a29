//! The `pollsweep` program.

mod allocator;

fn main() -> std::process::ExitCode {
    // SAFETY: no other thread exists yet. polars sizes its pool from this variable alone.
    unsafe { std::env::set_var("POLARS_MAX_THREADS", "1") };
    pollsweep::cli_main()
}
