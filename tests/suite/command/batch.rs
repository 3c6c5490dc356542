//! The command as a batch system runs it.

use std::fs;
use std::io::Write;
use std::process::{Command, Output, Stdio};

use super::{Desk, QUICK, VORTEX};

/// Runs `command`, which reads its case from the pipe `case.toml`. The pipe holds it still until it has the `signal`.
fn signalled(desk: &Desk, mut command: Command, signal: &str) -> Output {
    fs::remove_file(desk.path("case.toml")).unwrap();
    assert!(Command::new("mkfifo").arg(desk.path("case.toml")).status().unwrap().success());
    let child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut pipe = fs::OpenOptions::new().write(true).open(desk.path("case.toml")).unwrap();
    // Batch systems and `timeout` send a signal more than once.
    let kill = format!("kill -{signal} {0}; kill -{signal} {0}", child.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    pipe.write_all(VORTEX.as_bytes()).unwrap();
    drop(pipe);
    let output = child.wait_with_output().unwrap();
    fs::remove_file(desk.path("case.toml")).unwrap();
    fs::write(desk.path("case.toml"), VORTEX).unwrap();
    output
}

#[test]
fn one_command_line_starts_a_job_and_continues_it_after_each_signal() {
    let desk = Desk::with_case(VORTEX);
    let line = format!("{QUICK} --checkpoint saved --resume-if-present");
    for (signal, time) in [("TERM", "0.25"), ("USR1", "0.5")] {
        let Output { status, stderr, .. } = signalled(&desk, desk.command(&line), signal);
        let message = String::from_utf8(stderr).unwrap();
        assert!(message.contains(&format!("t = {time}")) && message.contains("resume it from saved"), "{message}");
        assert_eq!(status.code(), Some(1));
    }
    assert_eq!(desk.flow(&line), desk.flow(QUICK));
    let longer = QUICK.replace("--steps 4", "--steps 8") + " --end-time 2";
    let [extended, direct] =
        [format!("{line} --end-time 2"), longer].map(|line| desk.flow(&line)[0][0]["velocity"][0].as_f64());
    approx::assert_abs_diff_eq!(extended.unwrap(), direct.unwrap(), epsilon = 1e-5);
}

#[test]
fn a_run_under_nohup_outlives_a_hangup() {
    let desk = Desk::with_case(VORTEX);
    let mut command = Command::new("nohup");
    command.arg(env!("CARGO_BIN_EXE_mixpot")).args(QUICK.split_whitespace()).current_dir(desk.path(""));
    assert_eq!(signalled(&desk, command, "HUP").status.code(), Some(0));
}
