//! Checkpoints: a resumed run is the unbroken run, and nothing else is resumed.

use std::fs;
use std::ops::ControlFlow;
use std::path::Path;
use std::time::Duration;

use mixpot::{Case, Error, Precision, Problem, Result, Settings, Simulation, Solution};
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::{RngSeed, TestRunner};
use serde_json::{Value, json};
use tempfile::tempdir;

use crate::disk;

const VORTEX: &str = include_str!("../fixtures/vortex.toml");
/// The magic words, the version and the length of the header.
const FRONT: usize = 18 + 4 + 4;

fn problem(text: &str) -> Problem {
    Case::parse(text, ".").unwrap().problem
}

fn rough() -> Settings {
    Settings::new().tolerance(1e-4).threads(1)
}

/// Stops `simulation` after so many more `steps`, with a checkpoint at `path`.
fn interrupt(simulation: Simulation<'_>, mut steps: usize, path: &Path) {
    let observer = move |_: &_| {
        steps -= 1;
        if steps == 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let outcome = simulation.observer(observer).checkpoint(path).run();
    assert!(matches!(&outcome, Err(Error::Interrupted { checkpoint: Some(at), .. }) if at == path), "{outcome:?}");
}

fn resume(problem: &Problem, path: &Path) -> Result<Solution> {
    Simulation::new(problem, &Settings::new().threads(1).memory(0.02)).resume(path).run()
}

/// Breaks a run after its first step and again late in it. Returns how often it began again.
fn assert_resumes(problem: &Problem, settings: &Settings) -> usize {
    let folder = tempdir().unwrap();
    let mut steps = 0;
    let count = |_: &_| {
        steps += 1;
        ControlFlow::Continue(())
    };
    let whole = Simulation::new(problem, settings).observer(count).run().unwrap();
    let path = folder.path().join("c");
    interrupt(Simulation::new(problem, settings), 1, &path);
    interrupt(Simulation::new(problem, settings).resume(&path), 3 * steps / 4 - 1, &path);
    let resumed = resume(problem, &path).unwrap();
    let counts = |solution: &Solution| {
        let report = solution.report();
        (report.steps, report.rejected_steps, report.restarts, report.error_estimate, report.warnings.clone())
    };
    assert_eq!((resumed.records(), counts(&resumed)), (whole.records(), counts(&whole)), "{settings:?}");
    assert_eq!(resumed.snapshots()[0].stresses().unwrap(), whole.snapshots()[0].stresses().unwrap());
    whole.report().restarts
}

#[test]
fn every_marcher_and_history_resumes_to_the_same_bits() {
    let problem = problem(VORTEX).record_at([0.3]).snapshot_at([0.3]);
    for scheme in ["radau:3", "fi:4", "pc:2", "sdc:3:1"] {
        for history in ["direct", "fourier", "soe"] {
            let settings = rough().scheme(scheme).history(history).points(16);
            assert_resumes(&problem, &settings.clone().steps(12));
            assert_resumes(&problem, &settings);
        }
    }
}

#[test]
fn other_parts_and_later_passes_resume_too() {
    let vortex = problem(VORTEX);
    let fixed = rough().points(16).steps(8);
    assert_resumes(&vortex, &fixed.clone().precision(Precision::F32));
    assert_resumes(&vortex, &fixed.clone().scheme("pc:3").solver("gmres-plain").potential("alpert").stabilise(false));
    assert_resumes(&vortex, &fixed.scheme("fi:6").solver("gmres").potential("ewald"));
    // Steps are found by trial for a multistep scheme, and this data asks for more than any first guess gives.
    assert!(
        assert_resumes(&problem(&VORTEX.replace("exp(", "sin(20*t)*exp(")), &rough().scheme("fi:2").points(16)) > 0
    );
    let jolt = "end_time = 0.5\nregion = 'exterior'\nstream = [1, 0]\n[[boundary]]\nshape = 'circle'\nradius = 1";
    assert_resumes(&problem(jolt), &rough());
    let ball = jolt.replace("circle", "sphere").replace("[1, 0]", "['t^3', 0, 0]");
    assert_resumes(&problem(&ball), &rough().tolerance(1e-2).steps(4));
    let forced = VORTEX.replacen("end_time", "force = ['t*y', 0]\nend_time", 1);
    assert_resumes(&problem(&forced), &rough().tolerance(1e-2).steps(4));
}

#[test]
fn jumps_and_pulses_resume_to_the_same_bits() {
    let spin = "'(mod(t, 0.3) < 0.1) + exp(-((t - 0.9013)/1e-3)^2)'";
    for scheme in ["radau:3", "sdc:3:2"] {
        assert_resumes(&problem(&disk::case(1.0, spin)).snapshot_at([0.4]), &rough().scheme(scheme));
    }
    assert_resumes(&problem(&disk::case(1.0, "'t > 0.25'")), &rough().scheme("fi:3").steps(16));
}

#[test]
fn a_finished_run_extends_to_a_later_time() {
    let folder = tempdir().unwrap();
    let exact = |time: f64| disk::speed(0.25, time, |time| time.sin().powi(4), &[]);
    let until = |end_time: f64| problem(&disk::case(end_time, "'sin(t)^4'"));
    let tight = Settings::new().tolerance(1e-7);
    for (index, settings) in
        [tight.clone(), tight.clone().steps(40), tight.scheme("fi:6").steps(200)].iter().enumerate()
    {
        let path = folder.path().join(index.to_string());
        Simulation::new(&until(1.0), settings).checkpoint(&path).checkpoint_every(Duration::MAX).run().unwrap();
        for end_time in [2.0, 2.777] {
            let longer = until(end_time);
            let simulation = Simulation::new(&longer, settings).checkpoint(&path).checkpoint_every(Duration::MAX);
            let solution = simulation.resume(&path).run().unwrap();
            let report = solution.report();
            assert!((solution.probes()[0].velocity[1] - exact(end_time)).abs() < 1e-7, "{report:?}");
            assert!(report.warnings.is_empty() && report.notes[0].contains("extended"), "{report:?}");
            assert!(report.costs.linear_solves < report.steps + report.rejected_steps, "{report:?}");
        }
    }
    let other = problem(&disk::case(3.0, "'sin(t)^4 + (t > 2.5)'"));
    assert_refused(resume(&other, &folder.path().join("0")), "the velocity of boundary 1 differs");
}

#[test]
fn a_checkpoint_of_version_1_extends_too() {
    let case = Case::parse(VORTEX, ".").unwrap();
    let solution =
        resume(&case.problem.clone().end_time(1.7), Path::new("tests/fixtures/vortex-version-1.checkpoint")).unwrap();
    let exact = case.exact_velocity(case.probes(), 1.7).unwrap().unwrap();
    assert!((solution.probes()[0].velocity[0] - exact[0][0]).abs() < 1e-6 * solution.report().speed);
}

#[test]
fn a_checkpoint_that_has_come_further_is_kept() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("c");
    let vortex = problem(VORTEX);
    interrupt(Simulation::new(&vortex, &rough()), 3, &path);
    let further = fs::read(&path).unwrap();
    let mut notes = String::new();
    interrupt(Simulation::new(&vortex, &rough()).on_note(|note| notes += note), 1, &path);
    assert!(notes.contains("had come further") && notes.ends_with("c.1"), "{notes}");
    assert_eq!(fs::read(folder.path().join("c.1")).unwrap(), further);
    interrupt(Simulation::new(&vortex, &rough()), 2, &path);
    assert!(!folder.path().join("c.2").exists());
}

#[test]
fn a_finished_run_can_be_probed_elsewhere() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("c");
    let vortex = problem(VORTEX);
    let whole = Simulation::new(&vortex, &rough()).checkpoint(&path).checkpoint_every(Duration::MAX).run().unwrap();
    let again = resume(&vortex.probes([[0.2, -0.1]]), &path).unwrap();
    assert_eq!(again.probes()[2], whole.flow().at([0.2, -0.1]).unwrap());
    assert_eq!(again.report().costs.linear_solves, 0);
}

#[test]
fn a_checkpoint_of_version_1_still_resumes() {
    let case = Case::parse(VORTEX, ".").unwrap();
    let path = "tests/fixtures/vortex-version-1.checkpoint";
    let mut first = None;
    let observer = |progress: &mixpot::Progress| {
        first.get_or_insert(progress.time);
        ControlFlow::Continue(())
    };
    let solution = Simulation::new(&case.problem, &Settings::new()).resume(path).observer(observer).run().unwrap();
    assert!(first.unwrap() > 0.25, "the stored steps are not taken again");
    assert_eq!(solution.report().settings.tolerance, Some(1e-6));
    for (found, exact) in solution.probes().iter().zip(case.exact_velocity(case.probes(), 1.0).unwrap().unwrap()) {
        assert!((found.velocity[0] - exact[0]).hypot(found.velocity[1] - exact[1]) < 1e-6 * solution.report().speed);
    }
}

/// The bytes of a checkpoint after a few steps.
fn sample(settings: &Settings) -> Vec<u8> {
    let folder = tempdir().unwrap();
    interrupt(Simulation::new(&problem(VORTEX), &settings.clone().points(12)), 3, &folder.path().join("c"));
    fs::read(folder.path().join("c")).unwrap()
}

fn assert_refused(outcome: Result<Solution>, words: &str) {
    let error = outcome.unwrap_err();
    assert!(error.is_input() && error.to_string().contains(words), "`{words}` in: {error}");
}

#[test]
fn another_case_or_other_settings_are_refused_by_name() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("c");
    fs::write(&path, sample(&rough().scheme("fi:2").steps(6))).unwrap();
    for (old, new, words) in [
        ("end_time = 1.0", "end_time = 0.9", "the end time differs"),
        ("end_time = 1.0", "end_time = 1.0\nviscosity = 1.000001", "the viscosity differs"),
        ("end_time = 1.0", "end_time = 1.0\nregion = 'exterior'", "the region differs"),
        ("end_time = 1.0", "end_time = 1.0\nforce = ['y', 0]", "the force differs"),
        ("[0.5, 0.4]", "[0.5, 0.400001]", "the shape of boundary 1 differs"),
        ("[0.5, 0.4]", "[0.5, 0.4]\ncenter = [0, 0.01]", "the place of boundary 1 differs"),
        ("exp(", "(1 + max(0, t - 0.98))*exp(", "the velocity of boundary 1 differs"),
        ("[exact]", "[[boundary]]\nshape = 'circle'\nradius = 0.1\n[exact]", "the number of boundaries differs"),
    ] {
        assert_refused(resume(&problem(&VORTEX.replace(old, new)), &path), words);
    }
    assert_refused(resume(&problem(VORTEX).record_at([0.9]), &path), "output times");
    let others = [("scheme", "fi:3"), ("steps", "7"), ("points", "16"), ("tolerance", "1e-5"), ("precision", "f32")];
    for (key, value) in others.into_iter().chain([("solver", "gmres-plain"), ("stabilise", "false")]) {
        let mut settings = Settings::new();
        settings.set(key, value).unwrap();
        assert_refused(
            Simulation::new(&problem(VORTEX), &settings).resume(&path).run(),
            &format!("`{key}` is {value}"),
        );
    }
    resume(&problem(&VORTEX.replace("swirl", "Spin").replace("# A vortex", "# It")), &path).unwrap();
}

#[test]
fn damage_anywhere_is_refused() {
    let folder = tempdir().unwrap();
    let vortex = problem(VORTEX);
    let sound = sample(&rough().scheme("fi:2").steps(6));
    let path = folder.path().join("c");
    let read = |bytes: &[u8]| fs::write(&path, bytes).map(|()| resume(&vortex, &path)).unwrap();
    for place in (0..sound.len()).filter(|place| *place < FRONT || place % 13 == 0 || place + 5 > sound.len()) {
        let mut flipped = sound.clone();
        flipped[place] ^= 1 << (place % 8);
        let words = |is_cut: bool| match place {
            0..18 => "not a checkpoint",
            18..22 if !is_cut => "format version",
            _ => "is damaged",
        };
        assert_refused(read(&flipped), words(false));
        assert_refused(read(&sound[..place]), words(true));
    }
    assert_refused(read(&[&sound[..], b"\n"].concat()), "is damaged");
    assert_refused(resume(&vortex, folder.path()), "not a file");
    assert_refused(resume(&vortex, &folder.path().join("absent")), "cannot resume");
}

/// The pointers to `value` and to all that it holds.
fn pointers(value: &Value, own: String) -> Vec<String> {
    let inner: Vec<(String, &Value)> = match value {
        Value::Object(entries) => entries.iter().map(|(key, entry)| (key.clone(), entry)).collect(),
        Value::Array(items) => items.iter().enumerate().map(|(index, item)| (index.to_string(), item)).collect(),
        _ => Vec::new(),
    };
    inner.iter().flat_map(|(key, entry)| pointers(entry, format!("{own}/{key}"))).chain([own.clone()]).collect()
}

/// The checksum is made right after each change, so that the checks behind it are reached.
#[test]
fn nonsense_with_a_right_checksum_gives_an_error_or_finite_numbers() {
    let folder = tempdir().unwrap();
    let vortex = problem(VORTEX);
    let samples =
        [rough().scheme("pc:2").steps(6), rough().scheme("radau:2").tolerance(1e-2)].map(|given| sample(&given));
    let values = json!([
        0,
        1,
        2,
        9,
        47,
        64,
        1_000_000,
        u32::MAX,
        u64::MAX,
        -1,
        0.5,
        1e-280,
        1e300,
        true,
        false,
        null,
        [],
        {},
        "",
        "0",
        "f32",
        "fi:6"
    ]);
    let words = [0.0, -1.0, 1e-310, 1e29, f64::MAX, f64::NAN, f64::from_bits(u64::MAX >> 16), f64::from_bits(17)];
    let config =
        ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(300) };
    let check = |(sound, part, place, choice): (usize, usize, Index, Index)| {
        let sound = &samples[sound];
        let length = u32::from_le_bytes(sound[FRONT - 4..FRONT].try_into().unwrap()) as usize;
        let mut header: Value = serde_json::from_slice(&sound[FRONT..FRONT + length]).unwrap();
        let mut slabs = sound[FRONT + length..sound.len() - 4].to_vec();
        match part {
            0 => slabs.truncate(place.index(slabs.len())),
            // A step's times and counts, or any of the numbers.
            1 | 2 => {
                let start = 8 * place.index(if part == 1 { 4 } else { slabs.len() / 8 });
                slabs[start..start + 8].copy_from_slice(&choice.get(&words).to_le_bytes());
            }
            _ => {
                let mut all = pointers(&header, String::new());
                all.retain(|pointer| !pointer.starts_with("/signature/") || pointer.starts_with("/signature/1/"));
                *header.pointer_mut(place.get::<String>(&all)).unwrap() =
                    choice.get(values.as_array().unwrap()).clone();
            }
        }
        let text = header.to_string();
        let body = [&sound[..FRONT - 4], &(text.len() as u32).to_le_bytes(), text.as_bytes(), &slabs].concat();
        fs::write(folder.path().join("c"), [&body[..], &crc32fast::hash(&body).to_le_bytes()].concat()).unwrap();
        if let Ok(solution) = resume(&vortex, &folder.path().join("c")) {
            prop_assert!(part > 0 && solution.probes()[0].velocity.iter().all(|value| value.is_finite()));
            prop_assert!(solution.loads()[0].force[0].is_finite() && !solution.report().error_estimate.is_nan());
        }
        Ok(())
    };
    TestRunner::new(config).run(&(0..2_usize, 0..9_usize, any::<Index>(), any::<Index>()), check).unwrap();
}

#[test]
fn a_checkpoint_is_rescued_when_its_folder_has_gone() {
    let folder = tempdir().unwrap();
    let vortex = problem(VORTEX);
    let simulation = Simulation::new(&vortex, &rough()).checkpoint(folder.path().join("gone/c"));
    let Err(Error::Interrupted { checkpoint: Some(spare), .. }) = simulation.observer(|_| ControlFlow::Break(())).run()
    else {
        panic!("no checkpoint was written");
    };
    let resumed = resume(&vortex, &spare);
    fs::remove_file(spare).unwrap();
    assert_eq!(resumed.unwrap().records(), vortex.solve(&rough()).unwrap().records());
}

#[test]
fn a_checkpoint_that_cannot_be_written_loses_no_work() {
    let vortex = problem(VORTEX);
    for interval in [Duration::ZERO, Duration::MAX] {
        let folder = tempdir().unwrap();
        let simulation = Simulation::new(&vortex, &rough()).checkpoint(folder.path().join("c"));
        let remove_folder = |_: &_| {
            let _ = fs::remove_dir(folder.path());
            ControlFlow::Continue(())
        };
        let outcome = simulation.checkpoint_every(interval).observer(remove_folder).run();
        assert_eq!(outcome.is_ok(), interval == Duration::MAX);
        let message = outcome.map_or_else(|error| error.to_string(), |solution| solution.report().warnings.concat());
        let spare = Path::new(message.split("so it is in ").nth(1).unwrap().split(';').next().unwrap());
        let resumed = resume(&vortex, spare);
        fs::remove_file(spare).unwrap();
        assert_eq!(resumed.unwrap().records(), vortex.solve(&rough()).unwrap().records());
    }
}
