//! What is wrong with a condition, and the parts that cannot serve one.

use mixpot::boundary::Sphere;
use mixpot::{Condition, Problem, Settings, Wall};

use super::{Kind, ellipse};
use crate::corners::case;

#[track_caller]
fn assert_refused<V: std::fmt::Debug>(result: mixpot::Result<V>, words: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(words), "{message}");
}

#[test]
fn parts_that_cannot_serve_conditions_are_named() {
    let (_, problem) = ellipse(Kind::Outflow);
    let loose = || Settings::new().tolerance(1e-2);
    for (settings, part) in [
        (loose().potential("ewald"), "`ewald`"),
        (loose().potential("alpert"), "`alpert`"),
        (loose().solver("gmres"), "`gmres`"),
        (loose().scheme("pc:2"), "`pc`"),
        (loose().scheme("sdc:3:1"), "`sdc`"),
    ] {
        assert_refused(problem.solve(&settings), &format!("{part} cannot serve open or slipping walls"));
    }
    assert_refused(problem.keep_system_at([0.5]).solve(&loose()), "the system of a step cannot be kept");
    let ball = Wall::surface(Sphere::new([0.0; 3], 1.0).unwrap()).condition(Condition::free_slip());
    assert_refused(Problem::interior().wall(ball).solve(&loose()), "in the plane only");
}

#[test]
fn faults_of_a_condition_are_named() {
    let triangle =
        |sides: &str| format!("shape = 'polygon'\nvertices = [[0, 0], [1, 0], [0, 1]]\nsides = [{sides}, {{}}]");
    for (keys, words) in [
        (triangle("{outflow = 1}, {}"), "true or false"),
        (triangle("{slip = -1}, {}"), "`slip` cannot be -1"),
        (triangle("{outflow = true, slip = true}, {}"), "both given"),
        (triangle("{outflow = true, velocity = [1, 0]}, {}"), "given for an open wall"),
        (triangle("{outflow = true}, {traction = [0, 0]}"), "`outflow` meets one with a plain `traction`"),
        (triangle("{outflow = true}, {}") + "\nslip = true", "both for a side and for its whole boundary"),
        (triangle("{traction = ['sqrt(x - 2)', 0]}, {}"), "the traction of boundary 1"),
        (triangle("{slip = true, velocity = [0, 't']}, {}"), "flux"),
        (
            "shape = 'sphere'\nradius = 1\nslip = true".to_owned(),
            "`slip`: open and slipping walls work in the plane only",
        ),
    ] {
        let problem = case(&format!("end_time = 1\n[[boundary]]\n{keys}"));
        assert_refused(problem.and_then(|problem| problem.solve(&Settings::new().tolerance(1e-2))), words);
    }
}
