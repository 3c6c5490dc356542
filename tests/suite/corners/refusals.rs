//! What is wrong with a cornered wall, and the parts that cannot serve one.

use mixpot::{Problem, Settings, VectorField, Wall};

use super::{SQUARE, case, polygon};

#[track_caller]
fn assert_refused<V: std::fmt::Debug>(result: mixpot::Result<V>, words: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(words), "{message}");
}

#[test]
fn parts_that_cannot_serve_corners_are_named() {
    let problem =
        Problem::interior().wall(Wall::curve(polygon(&SQUARE)).velocity(|[x, y], time| [-time * y, time * x]));
    let loose = || Settings::new().tolerance(1e-2);
    for (settings, words) in [
        (loose().potential("alpert"), "`alpert` cannot serve"),
        (loose().solver("gmres-plain"), "without a preconditioner, the iterative solver `gmres-plain` cannot serve"),
        (loose().scheme("pc:2"), "as `pc` and `sdc` do, cannot serve"),
        (loose().scheme("sdc:3:1"), "as `pc` and `sdc` do, cannot serve"),
        (loose().stabilise(false), "stabiliser cannot serve"),
        (loose().points(16), "16 points cannot follow the corners of boundary 1"),
    ] {
        assert_refused(problem.solve(&settings), words);
    }
    let stray = Wall::curve(polygon(&SQUARE)).side_velocity(4, VectorField::new(|[_, _], _| [1.0, 0.0]));
    assert_refused(Problem::interior().wall(stray).solve(&loose()), "side 4 has a velocity");
}

#[test]
fn faults_of_a_polygon_are_named() {
    let triangle = "vertices = [[0, 0], [1, 0], [0, 1]]\n";
    let with_side = |side: &str| format!("{triangle}sides = [{side}, {{}}, {{}}]");
    for (keys, words) in [
        ("vertices = []".to_owned(), "three or more"),
        ("vertices = [[0, 0], [1, 0]]".to_owned(), "three or more"),
        ("vertices = [[0, 0], [1, 0], [0, 1], [0, 0]]".to_owned(), "side of no length"),
        ("vertices = [[0, 0], [1, 0], [2, 0]]".to_owned(), "cusp"),
        ("vertices = [[0, 0], [1, 1], [1, 0], [0, 1]]".to_owned(), "crosses or touches itself"),
        ("vertices = [[0, 0], [2, 0], [2, 1], [1, 0], [0, 1]]".to_owned(), "crosses or touches itself"),
        (format!("{triangle}sides = [{{}}]"), "a list of 3 tables"),
        (with_side("{velocty = [1, 0]}"), "velocity"),
        (with_side("{velocity = [1, 0]}") + "\nvelocity = [0, 1]", "both for a side and for its whole boundary"),
        (with_side("{velocity = [0, 't']}"), "flux"),
        (with_side("{through = [0.5, 0]}"), "no one circle"),
        (with_side("{x = 's', y = 's'}"), "at s = 1 the side is at (1, 1)"),
        (with_side("{x = 's', y = 'abs(s - 0.5) - 0.5'}"), "not smooth between its corners"),
    ] {
        let problem = case(&format!("end_time = 1\n[[boundary]]\nshape = 'polygon'\n{keys}"));
        assert_refused(problem.and_then(|problem| problem.solve(&Settings::new())), words);
    }
}
