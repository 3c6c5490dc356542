//! The whole `mixpot` command, with the histories `forgetful:AGE` and `chebyshev` added.

fn main() -> std::process::ExitCode {
    let mut registry = mixpot::Registry::new();
    mixpot_forgetful::register(&mut registry);
    mixpot_chebyshev::register(&mut registry);
    mixpot::cli::main(&registry)
}
