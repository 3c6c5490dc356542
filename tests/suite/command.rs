//! The command, as people use it: files in a folder, flags, messages and exit statuses.

#[cfg(target_os = "linux")]
mod batch;
mod files;
mod outlines;
mod wrong_input;

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

const VORTEX: &str = include_str!("../fixtures/vortex.toml");
/// A run of a few milliseconds.
const QUICK: &str = "run case.toml --scheme fi:2 --steps 4 --points 16 --tolerance 1e-4 --threads 1";

/// A working folder.
struct Desk(TempDir);

impl Desk {
    fn with_case(case: impl AsRef<[u8]>) -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        fs::write(desk.path("case.toml"), case).unwrap();
        desk
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_mixpot"));
        command.args(line.split_whitespace()).current_dir(self.0.path());
        command
    }

    /// Standard output and standard error of a command that ends with this `status`.
    #[track_caller]
    fn expect(&self, line: &str, status: i32) -> [String; 2] {
        let Output { status: found, stdout, stderr } = self.command(line).output().unwrap();
        let texts = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(found.code(), Some(status), "{line}: {texts:?}");
        texts
    }

    /// The probes and loads that a run reports.
    #[track_caller]
    fn flow(&self, line: &str) -> [Value; 2] {
        let report: Value = serde_json::from_str(&self.expect(&format!("{line} --json"), 0)[0]).unwrap();
        ["probes", "boundaries"].map(|key| report[key].clone())
    }

    /// The command prints no result, and a message with all these `words`.
    #[track_caller]
    fn assert_fails(&self, line: &str, status: i32, words: &[&str]) {
        let [printed, message] = self.expect(line, status);
        assert!(printed.is_empty() && words.iter().all(|word| message.contains(word)), "{words:?} in: {message}");
    }
}

#[test]
fn the_starter_case_runs_and_replaces_nothing() {
    let desk = Desk::with_case("mine");
    desk.assert_fails("new", 2, &["case.toml exists already"]);
    assert_eq!(fs::read_to_string(desk.path("case.toml")).unwrap(), "mine");
    desk.assert_fails("new absent/start.toml", 1, &["cannot write absent/start.toml"]);
    desk.expect("new start.toml", 0);
    let [summary, warnings] = desk.expect("run start.toml --tolerance 1e-3 --threads 1", 0);
    assert!(summary.starts_with("Flow at t = 1:") && summary.contains("torque") && warnings.is_empty(), "{summary}");
}

#[test]
fn flags_override_the_case_and_a_missed_tolerance_is_a_warning() {
    let desk = Desk::with_case(format!("{VORTEX}[method]\nscheme = 'fi:2'\nsteps = 50\npoints = 16"));
    let [printed, warnings] = desk.expect("run case.toml --steps 5 --end-time 0.5 --json", 0);
    let report: Value = serde_json::from_str(&printed).unwrap();
    assert!(report["steps"] == 5 && report["time"] == 0.5 && report["points"][0] == 16, "{report}");
    assert!(warnings.contains("warning: the tolerance 1e-8 may be missed"), "{warnings}");
}

#[test]
fn a_run_that_fails_has_status_1() {
    let desk = Desk::with_case(VORTEX);
    desk.assert_fails("run case.toml --scheme pc:4 --steps 2000 --points 64 --tolerance 1e-6", 1, &["diverged"]);
    desk.assert_fails(&format!("{QUICK} --out case.toml/out"), 1, &["cannot write case.toml/out"]);
    desk.assert_fails(&format!("{QUICK} --checkpoint case.toml/saved"), 1, &["cannot write case.toml"]);
    desk.assert_fails(&format!("{QUICK} --checkpoint saved/"), 1, &["cannot write saved/"]);
}

#[test]
fn a_checkpoint_replaces_only_a_checkpoint() {
    let desk = Desk::with_case(VORTEX);
    desk.assert_fails(&format!("{QUICK} --checkpoint case.toml"), 2, &["case.toml exists and is not a checkpoint"]);
    let whole = desk.flow(&format!("{QUICK} --checkpoint kept/saved --checkpoint-every 0"));
    assert_eq!(desk.flow("run case.toml --resume kept/saved --checkpoint kept/saved --threads 1"), whole);
    desk.assert_fails("run case.toml --resume kept/saved --end-time 0.5", 2, &["different case", "end time"]);
    desk.assert_fails("run case.toml --resume kept/saved --out out", 2, &["output times", "same output"]);
    desk.assert_fails("run case.toml --resume case.toml", 2, &["not a checkpoint"]);
}

#[cfg(unix)]
#[test]
fn ctrl_c_leaves_a_checkpoint_that_resumes() {
    use std::io::{BufRead, BufReader, Write};
    use std::process::Stdio;

    // The case comes through a pipe, which holds the command still until the signal has arrived.
    let desk = Desk::with_case(VORTEX);
    fs::write(desk.path("pipe.checkpoint"), "an earlier run").unwrap();
    assert!(Command::new("mkfifo").arg(desk.path("pipe")).status().unwrap().success());
    let mut child = desk.command(&QUICK.replace("case.toml", "pipe")).stderr(Stdio::piped()).spawn().unwrap();
    let mut pipe = fs::OpenOptions::new().write(true).open(desk.path("pipe")).unwrap();
    assert!(Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success());
    let mut messages = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert!(messages.next().unwrap().starts_with("stopping after this step"));
    pipe.write_all(VORTEX.as_bytes()).unwrap();
    drop(pipe);
    let message = messages.next().unwrap();
    assert!(message.contains("interrupted at t = 0.25") && message.contains("pipe-2.checkpoint"), "{message}");
    assert_eq!(child.wait().unwrap().code(), Some(1));
    assert_eq!(desk.flow("run case.toml --resume pipe-2.checkpoint --threads 1"), desk.flow(QUICK));
    assert_eq!(fs::read_to_string(desk.path("pipe.checkpoint")).unwrap(), "an earlier run");
}

#[test]
fn output_has_pictures_and_no_frames_of_an_earlier_run() {
    let desk = Desk::with_case(VORTEX);
    let line = format!("{QUICK} --out out --records 2 --grid 24,8 --view -1,1,0,0.1");
    desk.flow(&format!("{line} --frames 3 --field Vorticity --animate"));
    let mut film =
        gif::DecodeOptions::new().read_info(fs::File::open(desk.path("out/vorticity.gif")).unwrap()).unwrap();
    assert_eq!(std::iter::from_fn(|| film.read_next_frame().unwrap().map(drop)).count(), 3);
    let [printed, _] = desk.expect(&format!("{line} --frames 2 --field pressure"), 0);
    assert!(printed.contains("In out: summary.json probes.csv") && printed.contains("pressure.png"), "{printed}");
    assert!(png::Decoder::new(fs::File::open(desk.path("out/pressure.png")).unwrap()).read_info().is_ok());
    let collection = fs::read_to_string(desk.path("out/fields.pvd")).unwrap();
    assert!(collection.contains(r#"timestep="1.0" file="frames/fields-0002.vti""#), "{collection}");
    assert_eq!(fs::read_dir(desk.path("out/frames")).unwrap().count(), 4);
}
