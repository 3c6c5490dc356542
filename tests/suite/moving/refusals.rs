//! What cannot move is refused by name.

use mixpot::{Case, Settings};

const OUTSIDE: &str = "end_time = 1\nregion = 'exterior'\n";
const DISK: &str = "[[boundary]]\nshape = 'circle'\nradius = 0.5\n";
const SLIDING: &str = "center = ['t^2', 0]\n";
const FREE: &str = "[boundary.free]\ndensity = 1\n";

#[track_caller]
fn assert_refused(parts: &[&str], words: &str) {
    let outcome = Case::parse(&parts.concat(), ".")
        .and_then(|case| case.problem.solve(&case.settings.or(&Settings::new().tolerance(1e-3))));
    let error = outcome.map(drop).unwrap_err();
    assert!(error.is_input() && error.to_string().contains(words), "{error}");
}

#[test]
fn parts_that_need_fixed_walls() {
    for (setting, words) in [
        ("history = 'soe'", "the history `soe` cannot serve moving walls"),
        ("potential = 'ewald'", "the potential `ewald` cannot serve moving walls"),
        ("stabilise = false", "`stabilise`"),
    ] {
        assert_refused(&[OUTSIDE, DISK, SLIDING, "[method]\n", setting], words);
    }
}

#[test]
fn problems_that_are_not_solved() {
    assert_refused(&["equations = 'navier-stokes'\n", OUTSIDE, DISK, SLIDING], "Navier-Stokes");
    assert_refused(&["equations = 'navier-stokes'\n", OUTSIDE, DISK, FREE, "motion = 'small'"], "Navier-Stokes");
    assert_refused(&[OUTSIDE, DISK, SLIDING, "slip = true"], "slipping");
    assert_refused(&[OUTSIDE, "[[boundary]]\nshape = 'sphere'\nradius = 1\n", FREE], "in the plane only");
    assert_refused(&[OUTSIDE, "[[boundary]]\nshape = 'sphere'\nradius = '1 + t'\n"], "in the plane only");
    assert_refused(
        &[OUTSIDE, "[[boundary]]\nshape = 'polygon'\nvertices = [[0, 0], [1, 0], [0, 1]]\n", SLIDING],
        "corners",
    );
    assert_refused(&["stream = [1, 0]\n", OUTSIDE, DISK, FREE], "jumps");
    assert_refused(&["initial = [0, 'exp(-x^2)']\n", OUTSIDE, DISK, FREE], "`initial`");
}

#[test]
fn motion_that_makes_no_sense() {
    assert_refused(&[OUTSIDE, DISK, "center = ['step(t - 0.5)', 0]"], "leaps to another place at t = 0.5");
    assert_refused(&["end_time = 1\n[[boundary]]\nshape = 'circle'\nradius = '1 + t'"], "net flux");
    assert_refused(&[OUTSIDE, "[[boundary]]\nshape = 'circle'\nradius = 'sqrt(0.5 - t)'"], "not finite");
    assert_refused(
        &[OUTSIDE, "[[boundary]]\nshape = 'curve'\nx = 'cos(s) + t*cos(2*s)'\ny = 'sin(s) + t*sin(2*s)'"],
        "at t = ",
    );
    assert_refused(&["end_time = 1\n", DISK, FREE], "cannot be free");
    assert_refused(&[OUTSIDE, DISK, SLIDING, FREE], "given motion");
    assert_refused(&[OUTSIDE, DISK, "[boundary.free]\ndensity = -1"], "`density` cannot be -1");
    assert_refused(&[OUTSIDE, DISK, FREE, "forse = [0, 1]"], "force");
}
