//! What `--out` adds to a run.

use mixpot::{Case, Export, Result};

use crate::fastest;

pub fn run() -> Result<()> {
    let Case { problem, settings, .. } = Case::read(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/cases/mixer.toml"))?;
    let folder = std::env::temp_dir().join(format!("mixpot-benchmark-{}", std::process::id()));
    let export = Export::new(&folder);
    let prepared = export.prepare(&problem, &settings)?;
    let solution = prepared.solve(&settings)?;
    let mut outcome = Ok(());
    let mut time = |work: &dyn Fn() -> Result<()>| fastest(|| work().map_err(|error| outcome = Err(error)));
    let bare = time(&|| problem.solve(&settings).map(drop));
    let recorded = time(&|| prepared.solve(&settings).map(drop));
    let written = time(&|| export.write(&solution).map(drop));
    // A leftover folder of temporary files is no reason to lose the timings.
    let _ = std::fs::remove_dir_all(&folder);
    println!("The mixer, with the default outputs.\n\n| work | s | over the bare run |\n|---|---|---|");
    for (work, seconds) in [
        ("the run without outputs", bare),
        ("the run with its records and snapshots", recorded),
        ("sampling, drawing and writing", written),
        ("all of `--out`", recorded + written),
    ] {
        println!("| {work} | {seconds:.3} | {:.2} |", seconds / bare);
    }
    outcome
}
