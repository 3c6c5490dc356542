//! Walls that are open or slip.

mod channel;
mod refusals;

use mixpot::boundary::{Circle, Ellipse, Polygon};
use mixpot::{Condition, Precision, Problem, Settings, Solution, VectorField, Wall};

use crate::corners::check_reference;
use crate::truth::{Truth, assert_promise, relative};

const AXES: [f64; 2] = [0.8, 0.5];
const PROBES: [[f64; 2]; 5] = [[0.5, 0.2], [-0.4, 0.3], [0.2, -0.4], [0.8, 0.0], [-0.55, -0.25]];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Traction,
    Outflow,
    FreeSlip,
    NavierSlip,
}

const KINDS: [Kind; 4] = [Kind::Traction, Kind::Outflow, Kind::FreeSlip, Kind::NavierSlip];
const SLIP_LENGTH: f64 = 0.2;

/// Gives a `wall`, or one `side` of it, a condition of this `kind` that the `truth` meets.
fn imposed(
    wall: Wall,
    side: Option<usize>,
    kind: Kind,
    truth: Truth,
    normal: impl Fn([f64; 2]) -> [f64; 2] + Copy + Send + Sync + 'static,
) -> Wall {
    let transposed = f64::from(kind != Kind::Outflow);
    let traction = move |point, time| truth.traction(point, time, normal(point), transposed);
    // The shear stress is ν (u − g)/λ, so Navier's law needs no traction. Free slip ignores that part of g.
    let velocity = VectorField::new(move |point, time| {
        let [x, y] = normal(point);
        let [u, v] = truth.velocity(point, time);
        let [along_x, along_y] = traction(point, time);
        let slip = SLIP_LENGTH / truth.viscosity * (x * along_y - y * along_x);
        [u + slip * y, v - slip * x]
    });
    let condition = match kind {
        Kind::Traction => Condition::traction(VectorField::new(traction)),
        Kind::Outflow => Condition::outflow().with_traction(VectorField::new(traction)),
        Kind::FreeSlip => Condition::free_slip().with_traction(VectorField::new(traction)),
        Kind::NavierSlip => Condition::slip(SLIP_LENGTH),
    };
    match (side, matches!(kind, Kind::Traction | Kind::Outflow)) {
        (None, true) => wall.condition(condition),
        (None, false) => wall.condition(condition).velocity_field(velocity),
        (Some(side), true) => wall.side_condition(side, condition),
        (Some(side), false) => wall.side_condition(side, condition).side_velocity(side, velocity),
    }
}

fn ellipse(kind: Kind) -> (Truth, Problem) {
    let truth = Truth::new(0.5, [1.3, 0.9], [-1.2, -0.5]);
    let normal = |point: [f64; 2]| {
        let [x, y] = [0, 1].map(|axis| point[axis] / AXES[axis].powi(2));
        [x, y].map(|component| component / x.hypot(y))
    };
    let wall = imposed(Wall::curve(Ellipse::new([0.0; 2], AXES).unwrap()), None, kind, truth, normal);
    (truth, truth.interior().wall(wall).probes(PROBES))
}

/// Checks the traction at the nodes that are `clear` of corners, and the pressure with its constant.
#[track_caller]
fn check_stresses(solution: &Solution, truth: Truth, tolerance: f64, is_clear: impl Fn([f64; 2]) -> bool) {
    let time = solution.flow().time();
    let stresses = solution.flow().stresses().unwrap().concat();
    let stresses = stresses.iter().filter(|at| is_clear([at.position[0], at.position[1]]));
    let exact =
        |at: &mixpot::Stress| truth.traction([at.position[0], at.position[1]], time, [at.normal[0], at.normal[1]], 1.0);
    let found: Vec<f64> = stresses.clone().flat_map(|at| at.traction[..2].to_vec()).collect();
    let error = relative(&found, &stresses.flat_map(exact).collect::<Vec<_>>());
    assert!(error < 100.0 * tolerance, "the tractions have the error {error:e}");
    let probes = solution.probes().iter();
    let exact: Vec<f64> = probes.clone().map(|at| truth.pressure([at.position[0], at.position[1]], time)).collect();
    let error = relative(&probes.map(|at| at.pressure).collect::<Vec<_>>(), &exact);
    assert!(error < 100.0 * tolerance, "the pressure has the error {error:e}");
}

#[test]
fn each_condition_shows_the_order_of_its_scheme() {
    for kind in KINDS {
        let (truth, problem) = ellipse(kind);
        // Slip can cost half an order, and with friction it does so at these steps.
        let least_of_radau = if kind == Kind::NavierSlip { 2.5 } else { 2.7 };
        for (scheme, least_order, steps) in [("radau:2", least_of_radau, 24), ("fi:3", 1.7, 64)] {
            let [coarse, fine] = [steps, 2 * steps].map(|steps| {
                let settings = Settings::new().tolerance(1e-8).points(88).scheme(scheme).steps(steps);
                truth.errors(problem.solve(&settings).unwrap().probes(), 1.0).velocity
            });
            assert!((coarse / fine).log2() > least_order && fine < 1e-3, "{kind:?}, {scheme}: {coarse:e}, {fine:e}");
        }
    }
}

#[test]
fn each_condition_meets_a_tolerance_in_both_precisions() {
    for kind in KINDS {
        let (truth, problem) = ellipse(kind);
        let problem = problem.record_at([0.437]);
        for (precision, tolerance) in [(Precision::F64, 1e-7), (Precision::F32, 1e-3)] {
            let solution = problem.solve(&Settings::new().tolerance(tolerance).precision(precision)).unwrap();
            truth.check(&solution, tolerance);
            if matches!(kind, Kind::Traction | Kind::Outflow) {
                check_stresses(&solution, truth, tolerance, |_| true);
            }
        }
    }
}

#[test]
fn the_fourier_history_serves_an_outlet() {
    let (truth, problem) = ellipse(Kind::Outflow);
    truth.check(&problem.solve(&Settings::new().tolerance(1e-6).history("fourier")).unwrap(), 1e-6);
}

#[test]
fn bodies_may_be_open_or_slip() {
    let truth = Truth::new(0.1, [0.05, 0.02], [1.25, 0.1]);
    let body = |center: [f64; 2], kind: Kind| {
        let normal = move |point: [f64; 2]| [0, 1].map(|axis| (center[axis] - point[axis]) / 0.4);
        imposed(Wall::curve(Circle::new(center, 0.4).unwrap()), None, kind, truth, normal)
    };
    for kinds in [[Kind::FreeSlip, Kind::NavierSlip], [Kind::Traction, Kind::Outflow]] {
        let problem = Problem::exterior().viscosity(truth.viscosity).probes([[0.6, 0.2], [0.0, 0.4], [1.0, -0.7]]);
        let problem = problem.wall(body([0.0, 0.0], kinds[0])).wall(body([1.3, 0.1], kinds[1]));
        let solution = problem.solve(&Settings::new().tolerance(1e-6)).unwrap();
        truth.check(&solution, 1e-6);
        let load = solution.loads()[1];
        assert!(relative(&[load.force[0], load.force[1], load.torque[2]], &truth.load([1.3, 0.1], 0.4, 1.0)) < 1e-4);
    }
}

#[test]
fn conditions_meet_at_corners() {
    let truth = Truth::new(0.5, [1.3, 0.9], [-1.2, -0.7]);
    let vertices = [[-0.7, -0.5], [0.8, -0.5], [0.8, 0.5], [-0.7, 0.5]];
    let normals = [[0.0, -1.0], [1.0, 0.0], [0.0, 1.0]];
    for kinds in [[Kind::FreeSlip, Kind::Outflow, Kind::NavierSlip], [Kind::NavierSlip, Kind::Traction, Kind::Traction]]
    {
        let mut wall = truth.wall(Polygon::new(&vertices).unwrap());
        for (side, (kind, normal)) in kinds.into_iter().zip(normals).enumerate() {
            wall = imposed(wall, Some(side), kind, truth, move |_| normal);
        }
        let solution = truth.interior().wall(wall).probes(PROBES).solve(&Settings::new().tolerance(1e-4)).unwrap();
        truth.check(&solution, 1e-4);
        check_stresses(&solution, truth, 1e-4, |[x, y]| vertices.iter().all(|at| (at[0] - x).hypot(at[1] - y) > 0.03));
    }
}

#[test]
fn the_flow_over_a_step_agrees_with_finite_elements() {
    check_reference("step-outflow", Settings::new().tolerance(1e-3));
}

#[test]
fn a_vessel_without_friction_keeps_spinning() {
    // A rigid rotation has no stress, so neither wall slows it. The pressure does not feel it either.
    for condition in [Condition::free_slip(), Condition::free_surface()] {
        let wall = Wall::curve(Circle::new([0.0; 2], 1.0).unwrap()).condition(condition);
        let problem = Problem::interior().wall(wall).initial(|[x, y]| [-y, x]).end_time(200.0).probes(PROBES);
        let solution = problem.solve(&Settings::new().tolerance(1e-6)).unwrap();
        assert_promise(solution.probes(), |[x, y]| [-y, x], 1e-6, 1.0);
    }
}

#[test]
fn an_open_vessel_lets_its_initial_flow_pass() {
    let wall = Wall::curve(Ellipse::new([0.0; 2], AXES).unwrap()).condition(Condition::outflow());
    let problem = Problem::interior().wall(wall).initial(|[_, _]| [1.0, 0.5]).probes(PROBES);
    assert_promise(problem.solve(&Settings::new().tolerance(1e-6)).unwrap().probes(), |_| [1.0, 0.5], 1e-6, 1.0);
}

#[test]
fn a_stream_carries_past_a_body_that_gives_way() {
    // The stream's own pressure is −U̇·x. A slipping body that moves with it, or an open one with that pressure, is idle.
    let circle = || Wall::curve(Circle::new([0.0; 2], 0.4).unwrap());
    let open = Condition::traction(VectorField::new(|[x, y], time| [x, y].map(|at| 2.0 * time * x * at / 0.4)));
    for wall in
        [circle().condition(open), circle().condition(Condition::slip(0.1)).velocity(|[_, _], time| [time * time, 0.0])]
    {
        let problem = Problem::exterior().wall(wall).stream(|time| [time * time, 0.0]).probes(PROBES);
        assert_promise(problem.solve(&Settings::new().tolerance(1e-6)).unwrap().probes(), |_| [1.0, 0.0], 1e-6, 1.0);
    }
}
