//! The command line, for the command `mixpot` and for plug-in crates that want it with their own parts.

mod export;
mod flags;
mod heap;
mod progress;
mod run;
mod signals;
mod starter;
mod studies;
mod summary;
mod walls;

use std::ffi::OsString;
use std::io::Write;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::error::{Error, Result};
use crate::simulation::registry::Registry;

/// Unsteady Stokes and Navier-Stokes flow by the mixed potential method.
#[derive(Parser)]
#[command(version, after_help = "Exit status: 0 done, 2 the input is wrong, 1 the run failed.")]
struct Command {
    #[command(subcommand)]
    action: Action,
}

#[derive(Subcommand)]
enum Action {
    /// Compute the flow of a case file
    Run(run::Run),
    /// Run a case with every combination of some settings: errors, orders, costs and plots
    Study(studies::StudyCommand),
    /// Show the eigenvalues and the condition number of the paper's implicit system
    Spectrum(studies::SpectrumCommand),
    /// Measure a scheme's growth per step against Fourier mode and step size
    Stability(studies::StabilityCommand),
    /// Regenerate the paper's tables and figures beside its printed values
    Paper(studies::PaperCommand),
    /// Draw the walls of a case file and their nodes, without solving
    Walls(walls::WallsCommand),
    /// Write a commented case file to start from
    New(starter::New),
    /// List the schemes, histories, solvers, potentials and shapes
    List,
}

/// Runs the whole command on this process's arguments, with the parts in `registry`.
///
/// It takes the process to be the command: it tunes the allocator, and during a run catches the signals that have no
/// handler. Nothing else in the library does either.
///
/// ```no_run
/// fn main() -> std::process::ExitCode {
///     let mut registry = mixpot::Registry::new();
///     registry.add_marcher("mine", |()| mixpot::marcher::Radau::new(4));
///     mixpot::cli::main(&registry)
/// }
/// ```
pub fn main(registry: &Registry) -> ExitCode {
    ExitCode::from(main_with(registry, &std::env::args_os().collect::<Vec<_>>()))
}

/// As [`main`], on other `arguments`, of which the first is the command's name. Returns the exit status.
///
/// It still takes the process to be the command, and ends it after `--help` or a wrong flag.
pub fn main_with(registry: &Registry, arguments: &[OsString]) -> u8 {
    heap::prepare();
    let outcome = match Command::parse_from(arguments).action {
        Action::Run(run) => run.execute(registry),
        Action::Study(study) => study.execute(registry),
        Action::Spectrum(spectrum) => spectrum.execute(registry),
        Action::Stability(stability) => stability.execute(registry),
        Action::Paper(paper) => paper.execute(registry),
        Action::Walls(walls) => walls.execute(registry),
        Action::New(new) => new.execute(),
        Action::List => list(registry),
    };
    match outcome {
        Ok(()) => 0,
        Err(error) => {
            tell(&format!("error: {error}"));
            if error.is_input() { 2 } else { 1 }
        }
    }
}

fn list(registry: &Registry) -> Result<()> {
    let lines = registry.names().into_iter().map(|(kind, names)| format!("{kind:<10} {}\n", names.join("  ")));
    print(&(lines.collect::<String>() + "\nN stands for a whole number and X for any number.\n"))
}

/// Writes to standard output. A reader that has gone, as `head` does, is no failure.
fn print(text: &str) -> Result<()> {
    let mut out = std::io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => Err(Error::write("standard output", error)),
        _ => Ok(()),
    }
}

/// Writes a line to standard error, if that can be done.
fn tell(line: &str) {
    let _ = writeln!(std::io::stderr(), "{line}");
}
