//! The `pollsweep` program.

// With this feature the library has the allocator.
#[cfg(not(feature = "python"))]
mod allocator;

fn main() -> std::process::ExitCode {
    // SAFETY: no other thread exists yet. polars sizes its pool from this variable alone.
    unsafe { std::env::set_var("POLARS_MAX_THREADS", "1") };
    pollsweep::cli_main()
}
