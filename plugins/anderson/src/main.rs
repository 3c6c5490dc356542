//! The whole `mixpot` command, with the scheme `anderson:P` added.

fn main() -> std::process::ExitCode {
    let mut registry = mixpot::Registry::new();
    mixpot_anderson::register(&mut registry);
    mixpot::cli::main(&registry)
}
