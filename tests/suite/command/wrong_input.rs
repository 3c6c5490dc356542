//! Wrong input ends with status 2, and a message with its name and its line.

use super::Desk;

/// One thing to a line, so that a message's line shows what it points at.
const CASE: &str = "end_time = 1
viscosity = 0.5
probes = [[0.1, 0.2]]
[define]
ramp = 't^2'
[[boundary]]
shape = 'circle'
radius = 1
velocity = ['-y*ramp', 'x*ramp']
";

/// Each of `changes` is a text in the case, what replaces it, and words of the message.
#[track_caller]
fn assert_refused(changes: &[(&str, &str, &[&str])]) {
    for (old, new, words) in changes {
        assert!(CASE.contains(old));
        Desk::with_case(CASE.replacen(old, new, 1)).assert_fails("run case.toml", 2, words);
    }
}

#[test]
fn keys_and_values() {
    assert_refused(&[
        ("viscosity", "viscosty", &["case.toml:2", "did you mean `viscosity`"]),
        ("radius", "raduis", &["case.toml:8", "did you mean `radius`"]),
        ("velocity", "velocty", &["case.toml:9", "did you mean `velocity`"]),
        ("circle", "cirlce", &["case.toml:7", "did you mean `circle`"]),
        ("[define]", "[method]\ntolerence = 1e-6\n[define]", &["case.toml:5", "did you mean `tolerance`"]),
        ("[define]", "[method]\nscheme = 'radua:5'\n[define]", &["did you mean `radau"]),
        ("end_time = 1", "", &["end_time"]),
        ("end_time = 1", "end_time = -1", &["case.toml:1", "`end_time` cannot be -1"]),
        ("0.5", "0", &["case.toml:2", "`viscosity` cannot be 0"]),
        ("0.5", "-0.5", &["case.toml:2", "`viscosity` cannot be -0.5"]),
        ("0.5", "nan", &["case.toml:2", "viscosity"]),
        ("0.5", "0,5", &["case.toml:2", "not valid TOML"]),
        ("radius = 1", "radius = 0", &["case.toml:8", "`radius` cannot be 0"]),
        ("viscosity = 0.5", "equations = 'euler'", &["case.toml:2", "navier-stokes"]),
        ("viscosity = 0.5", "stream = [1, 0]", &["case.toml:2", "exterior"]),
        ("0.1, 0.2", "0.1, 0.2, 0.3", &["case.toml:3", "probes"]),
    ]);
}

#[test]
fn formulas_and_data() {
    assert_refused(&[
        ("t^2", "t^*2", &["case.toml:5", "t^*2"]),
        ("t^2", "sine(t)", &["case.toml:5", "did you mean `sin"]),
        ("x*ramp", "x*rmap", &["case.toml:9", "did you mean `ramp`"]),
        ("'t^2'", "'rise'\nrise = 't*ramp'", &["case.toml:", "ramp", "rise", "circ"]),
        ("t^2", "sqrt(0.5 - t)", &["boundary 1", "not finite"]),
        ("t^2", "1/sqrt(t)", &["not finite at t = 0"]),
        ("t^2", "1/(1 - t)", &["not finite at t = 1"]),
        ("t^2", "1/(x - x)", &["boundary 1", "not finite"]),
        ("'-y*ramp', 'x*ramp'", "'x*ramp', 0", &["net flux"]),
        ("0.1, 0.2", "1.1, 0.2", &["[1.1, 0.2]", "outside the fluid"]),
    ]);
}

#[test]
fn a_very_coarse_surface_is_not_accused_of_a_net_flux() {
    let wall =
        "shape = 'ellipsoid'\nsemi_axes = [1, 0.7, 0.5]\nvelocity = ['t*exp(3*x)*cos(3*y)', '-t*exp(3*x)*sin(3*y)', 0]";
    Desk::with_case(format!("end_time = 1\n[[boundary]]\n{wall}"))
        .expect("run case.toml --points 8 --steps 1 --tolerance 1e-2", 0);
}

#[test]
fn a_pole_between_the_samples_is_reported_and_a_jump_is_not() {
    for (ramp, is_pole) in
        [("1/(t - 0.77)^2", true), ("1/(t - 0.513)", true), ("(t - 0.3)/abs(t - 0.3)", false), ("sqrt(t)", false)]
    {
        let [_, warnings] = Desk::with_case(CASE.replace("t^2", ramp)).expect("run case.toml --tolerance 1e-3", 0);
        assert_eq!(warnings.contains("may be infinite near t ="), is_pole, "{ramp}: {warnings}");
    }
}

#[test]
fn walls() {
    let circle = "shape = 'circle'\nradius = 1";
    let last = "'x*ramp']\n";
    let hole = |x: f64| format!("{last}[[boundary]]\nshape = 'circle'\nradius = 0.2\ncenter = [{x}, 0]");
    assert_refused(&[
        (last, &hole(0.9), &["case.toml:6", "case.toml:10", "cross"]),
        (last, &hole(3.0), &["case.toml:10", "outside the fluid"]),
        ("radius = 1", "radius = 1\nfree = { density = 1 }", &["case.toml:6", "a free body has a given motion"]),
        ("radius = 1", "radius = 1\ncenter = ['step(t - 0.5)', 0]", &["case.toml:6", "leaps to another place"]),
        (circle, "shape = 'curve'\nx = 'cos(0.9*s)'\ny = 'sin(0.9*s)'", &["case.toml:6", "is open"]),
        (circle, "shape = 'curve'\nx = 'cos(s)'\ny = 'sin(2*s)'", &["case.toml:6", "crosses itself"]),
        (circle, "shape = 'points'\nfile = 'absent.csv'", &["cannot read", "absent.csv"]),
    ]);
}

#[test]
fn limits() {
    assert_refused(&[
        ("t^2", &format!("{}t{}", "(".repeat(100_000), ")".repeat(100_000)), &["case.toml:5", "500"]),
        ("t^2", &"t + ".repeat(300_000), &["case.toml:5", "1000000"]),
        ("[[0.1, 0.2]]", &"[".repeat(100_000), &["case.toml:3"]),
        ("[define]", &"#".repeat(16_000_000), &["16 MB"]),
        ("radius = 1", "radius = 1\npoints = 2000000", &["case.toml:9", "1000000"]),
    ]);
}

#[test]
fn flags() {
    let desk = Desk::with_case(CASE);
    desk.assert_fails("run absent.toml", 2, &["cannot read absent.toml"]);
    for (flags, words) in [
        ("--tolerance 1e-13", "below what f64 allows"),
        ("--tolerance 1e-6 --precision f32", "below what f32 allows"),
        ("--tolerance -1", "cannot be -1"),
        ("--steps 0", "from 1 to 100000000"),
        ("--steps 1e9", "from 1 to 100000000"),
        ("--steps 2.5", "whole number"),
        ("--points 4", "from 8 to 1000000"),
        ("--points 1000000", "GB"),
        ("--points 2000 --solver dense --potential graded --memory 0.05", "GB"),
        ("--threads 0", "from 1 to 1024"),
        ("--end-time nan", "`end_time` cannot be NaN"),
        ("--scheme fi:9", "from 2 to 6"),
        ("--history furier", "did you mean `fourier`"),
        ("--tolerence 1e-6", "--tolerance"),
        ("--grid 100", "--out"),
        ("--out out --grid 100000", "at most 10000000"),
        ("--out out --view 0,1,2", "two numbers for each axis"),
        ("--out out --field sped", "did you mean `speed`"),
        ("--out out --slice z=0", "no slices"),
        ("--out out --slice w", "such as y=0.5"),
        ("--out out --animate --frames 1", "at least 2 frames"),
    ] {
        desk.assert_fails(&format!("run case.toml {flags}"), 2, &[words]);
    }
    assert!(!desk.path("out").exists());
}
