//! The command `mixpot`.

fn main() -> std::process::ExitCode {
    mixpot::cli::main(&mixpot::Registry::new())
}
