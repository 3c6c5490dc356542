//! Studies, tables, exports and the command.

use std::ops::ControlFlow;

use mixpot::study::{Findings, Paper, Spectrum, Stability, Study};
use mixpot::{Case, Export, Progress, Registry, Result, Settings, Table};

use super::PUSHED;

#[test]
fn a_study_and_its_tables() -> Result<()> {
    let (case, registry, folder) = (Case::parse(PUSHED, ".")?, Registry::new(), tempfile::tempdir().unwrap());
    let study = |name: &str| Study::new(&case, &registry).vary("steps", [2, 4]).folder(folder.path().join(name));
    let mut lines = 0;
    study("shard").run_shard(1, 1)?;
    let merged: Findings = study("merged").merge([folder.path().join("shard")])?;
    let findings = Study::new(&case, &registry).vary("steps", [2, 4]).reuse_other_builds().log(|_| lines += 1).run()?;
    assert!(lines >= 2 && study("other").reference(folder.path().join("absent.json")).run().is_err());
    assert!(
        findings
            .notes()
            .iter()
            .all(|note| findings.to_markdown().contains(note) && findings.to_string().contains(note))
    );
    assert!(findings.to_latex().contains("tabular"));
    let table = Table::from_csv(&merged.table("results")?.to_csv())?;
    assert_eq!((table.len(), table.is_empty(), table.number(1, "steps")), (2, false, Some(4.0)));
    assert!(table.text(0, "status").is_some() && table.columns().iter().any(|name| name == "error"));
    assert!(table.to_markdown().contains("status") && table.to_latex().contains("status"));
    Ok(())
}

#[test]
fn spectra_stability_and_the_paper() -> Result<()> {
    let (case, registry, folder) = (Case::parse(PUSHED, ".")?, Registry::new(), tempfile::tempdir().unwrap());
    for spectrum in [Spectrum::new(&case.problem, &registry), Spectrum::circle(1.0, &registry)?] {
        let findings = spectrum.settings(&case.settings).step_sizes([0.1]).run()?;
        assert_eq!(findings.table("condition")?.number(0, "zero_eigenvalues"), Some(1.0));
    }
    let stability = Stability::new(["fi:2"], &registry).modes([2]).step_sizes([0.1]).exterior().log(|_| {});
    assert_eq!(
        stability.settings(&Settings::new().steps(100)).run()?.table("verdicts")?.text(0, "verdict"),
        Some("stable")
    );
    assert!(Paper::ITEMS.contains(&"figure-3"));
    Paper::new(&registry).only(["figure-3"]).settings(&Settings::new()).log(|_| {}).run()?.write(folder.path())?;
    assert!(folder.path().read_dir().unwrap().count() > 0);
    Ok(())
}

#[test]
fn exports() -> Result<()> {
    let (case, folder) = (Case::parse(PUSHED, ".")?, tempfile::tempdir().unwrap());
    let export = Export::new(folder.path()).records(2).frames(0).grid([12]).view([[-1.0, 1.0]; 2]);
    #[cfg(feature = "plots")]
    let export = {
        use mixpot::Quantity;
        assert!(export.clone().frames(1).slice(2, 0.0).prepare(&case.problem, &case.settings).is_err());
        [Quantity::Pressure, Quantity::Vorticity, Quantity::Speed]
            .into_iter()
            .fold(export, Export::field)
            .animate(false)
    };
    let solution = export.prepare(&case.problem, &case.settings)?.solve(&case.settings)?;
    assert!(export.write(&solution)?.iter().any(|name| name == "forces.csv"));
    assert!(export.write_observed(&solution, |_: &Progress| ControlFlow::Continue(())).is_ok());
    Ok(())
}

#[cfg(feature = "cli")]
const _: fn(&Registry) -> std::process::ExitCode = mixpot::cli::main;
