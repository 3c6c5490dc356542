//! The Navier-Stokes equations, against exact flows whose advection is no gradient.

mod parts;
mod refusals;

use mixpot::boundary::{Circle, Ellipse, Polygon};
use mixpot::{Condition, Precision, Problem, Sample, Settings, Solution, VectorField, Wall};

const VISCOSITY: f64 = 0.1;
const STREAM: [f64; 2] = [0.8, 0.4];
/// The wavenumber of the cells.
const WAVE: f64 = 2.5;

/// Taylor and Green's decaying cells, carried by a stream: u, v, the pressure and the vorticity.
fn cells(point: [f64; 2], time: f64) -> [f64; 4] {
    let [x, y] = [0, 1].map(|axis| WAVE * (point[axis] - STREAM[axis] * time) + 0.3);
    let size = 0.6 * (-2.0 * VISCOSITY * WAVE * WAVE * time).exp();
    [
        STREAM[0] + size * x.sin() * y.cos(),
        STREAM[1] - size * x.cos() * y.sin(),
        0.25 * size * size * ((2.0 * x).cos() + (2.0 * y).cos()),
        2.0 * WAVE * size * x.sin() * y.sin(),
    ]
}

fn cell_velocity(point: [f64; 2], time: f64) -> [f64; 2] {
    let [u, v, ..] = cells(point, time);
    [u, v]
}

fn with_cells(wall: Wall) -> Problem {
    let problem = Problem::interior().navier_stokes().viscosity(VISCOSITY).end_time(0.25);
    problem.wall(wall).initial(|point| cell_velocity(point, 0.0)).probes([
        [0.1, 0.2],
        [-0.3, -0.1],
        [0.5, 0.0],
        [0.3, -0.25],
    ])
}

fn ellipse() -> Problem {
    with_cells(Wall::curve(Ellipse::new([0.0, 0.0], [0.5, 0.4]).unwrap()).velocity(cell_velocity))
}

/// The largest errors at the probes in the velocity, the pressure and the vorticity. The first probe sets the level of the
/// pressure, unless it `has_level`.
fn errors(probes: &[Sample], truth: impl Fn([f64; 2]) -> [f64; 4], has_level: bool) -> [f64; 3] {
    let exact = |probe: &Sample| truth([probe.position[0], probe.position[1]]);
    let level = if has_level { 0.0 } else { probes[0].pressure - exact(&probes[0])[2] };
    probes.iter().fold([0.0; 3], |most, probe| {
        let [u, v, pressure, vorticity] = exact(probe);
        let own = [
            (probe.velocity[0] - u).hypot(probe.velocity[1] - v),
            probe.pressure - level - pressure,
            probe.vorticity[2] - vorticity,
        ];
        std::array::from_fn(|kind| most[kind].max(own[kind].abs()))
    })
}

fn assert_cells(solution: &Solution, tolerance: f64, has_level: bool) {
    assert!(solution.report().warnings.is_empty(), "{:?}", solution.report());
    for record in solution.records() {
        let [velocity, pressure, vorticity] = errors(&record.probes, |point| cells(point, record.time), has_level);
        assert!(
            velocity < 3.0 * tolerance && pressure.max(vorticity) < 100.0 * tolerance,
            "at {}: {velocity:e} {pressure:e} {vorticity:e}",
            record.time
        );
    }
}

#[test]
fn carried_cells_meet_the_tolerance_in_both_precisions() {
    for (precision, tolerance) in [(Precision::F64, 1e-6), (Precision::F32, 1e-4)] {
        let solution =
            ellipse().record_at([0.113]).solve(&Settings::new().precision(precision).tolerance(tolerance)).unwrap();
        assert_cells(&solution, tolerance, false);
    }
}

#[test]
fn the_tolerance_has_a_default_of_its_own_and_stokes_flow_differs() {
    let solution = ellipse().solve(&Settings::new()).unwrap();
    assert_eq!(solution.report().settings.tolerance, Some(1e-4));
    assert_cells(&solution, 1e-4, false);
    let wall = Wall::curve(Ellipse::new([0.0, 0.0], [0.5, 0.4]).unwrap()).velocity(cell_velocity);
    let stokes =
        Problem::interior().viscosity(VISCOSITY).end_time(0.25).wall(wall).initial(|point| cell_velocity(point, 0.0));
    let stokes = stokes.probes([[0.1, 0.2]]).solve(&Settings::new().tolerance(1e-4)).unwrap();
    assert!(errors(stokes.probes(), |point| cells(point, 0.25), false)[0] > 1e-2);
}

#[test]
fn cells_leave_a_box_through_an_outlet() {
    // p n − ν ∂u/∂n on the side x = 0.5.
    let traction = |[x, y]: [f64; 2], time: f64| {
        let slope = |axis: usize| (cells([x + 1e-5, y], time)[axis] - cells([x - 1e-5, y], time)[axis]) / 2e-5;
        [cells([x, y], time)[2] - VISCOSITY * slope(0), -VISCOSITY * slope(1)]
    };
    let shape = Polygon::new(&[[-0.5, -0.4], [0.5, -0.4], [0.5, 0.4], [-0.5, 0.4]]).unwrap();
    let outlet = Condition::outflow().with_traction(VectorField::new(traction));
    let wall = Wall::curve(shape).velocity(cell_velocity).side_condition(1, outlet);
    let solution = with_cells(wall).end_time(0.15).solve(&Settings::new().tolerance(1e-3)).unwrap();
    assert_cells(&solution, 1e-3, true);
}

/// A short channel in which the flow starts smoothly, and passes a cell of 0.015 ten times as fast as heat does.
fn fast_channel() -> Problem {
    let inflow = |[_, y]: [f64; 2], time: f64| [-37.5 * y * (0.4 - y) * (-50.0 * time * time).exp_m1(), 0.0];
    let shape = Polygon::new(&[[0.0, 0.0], [0.5, 0.0], [0.5, 0.4], [0.0, 0.4]]).unwrap();
    let wall = Wall::curve(shape).side_velocity(3, VectorField::new(inflow)).side_condition(1, Condition::outflow());
    Problem::interior().navier_stokes().viscosity(0.0022).end_time(1.5).wall(wall).probes([[0.15, 0.2], [0.2, 0.15]])
}

#[test]
fn a_fast_outlet_is_stable_and_leaves_poiseuille_flow() {
    let solution = fast_channel().solve(&Settings::new().tolerance(1e-2).spacing(0.015)).unwrap();
    for probe in solution.probes() {
        let height = probe.position[1];
        let error = (probe.velocity[0] - 37.5 * height * (0.4 - height)).hypot(probe.velocity[1]);
        assert!(error < 1e-2, "{error:e}");
    }
}

#[test]
fn a_lid_converges_and_its_corners_are_noted() {
    let lid = VectorField::new(|_, time| [-(-9.0 * time * time).exp_m1(), 0.0]);
    let wall =
        Wall::curve(Polygon::new(&[[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]]).unwrap()).side_velocity(2, lid);
    let problem = Problem::interior().navier_stokes().viscosity(0.02).wall(wall).probes([[0.7, 0.7]]);
    let [coarse, fine] =
        [0.09, 0.045].map(|spacing| problem.solve(&Settings::new().tolerance(1e-2).spacing(spacing)).unwrap());
    let [from, to] = [&coarse, &fine].map(|solution| solution.probes()[0].velocity);
    let change = (from[0] - to[0]).hypot(from[1] - to[1]);
    assert!(change < 3.0 * coarse.report().error_estimate.min(3e-3), "{change:e} {:?}", coarse.report());
    assert!(fine.report().notes.iter().any(|note| note.contains("advection is of low order")));
}

/// A Lamb-Oseen vortex that the stream carries: u, v and the vorticity.
fn vortex(point: [f64; 2], time: f64) -> [f64; 4] {
    let [x, y] = [point[0] - 0.6 - STREAM[0] * time, point[1] - 0.5 - STREAM[1] * time];
    let width = 4.0 * VISCOSITY * (time + 0.4);
    let square = x * x + y * y;
    let swirl = -0.2 * (-square / width).exp_m1() / square;
    [STREAM[0] - swirl * y, STREAM[1] + swirl * x, 0.0, 0.4 / width * (-square / width).exp()]
}

#[test]
fn a_vortex_is_carried_past_a_body_in_unbounded_fluid() {
    let velocity = |point: [f64; 2], time: f64| [vortex(point, time)[0], vortex(point, time)[1]];
    let wall = Wall::curve(Circle::new([0.0, 0.0], 0.5).unwrap()).velocity(velocity);
    let problem = Problem::exterior().navier_stokes().viscosity(VISCOSITY).end_time(0.5).wall(wall).stream(|_| STREAM);
    let problem =
        problem.initial(move |point| velocity(point, 0.0)).probes([[0.9, 0.9], [0.5, 0.0], [-0.8, 0.3], [30.0, -20.0]]);
    let solution = problem.solve(&Settings::new().tolerance(1e-3)).unwrap();
    assert!(solution.report().warnings.is_empty(), "{:?}", solution.report());
    let [velocity, _, vorticity] = errors(solution.probes(), |point| vortex(point, 0.5), false);
    assert!(velocity < 1e-3 && vorticity < 3e-2, "{velocity:e} {vorticity:e}");
    // Far from a vortex the pressure is −(its speed)²/2.
    assert!(solution.probes()[3].pressure.abs() < 1e-3, "{:?}", solution.probes()[3]);
}

#[test]
fn a_wake_that_leaves_the_grid_is_noted_and_keeps_its_drag() {
    let body = Wall::curve(Circle::new([0.0, 0.0], 0.5).unwrap());
    let problem = Problem::exterior().navier_stokes().viscosity(VISCOSITY).end_time(6.0).wall(body);
    let problem = problem.stream(|time| [0.6, 0.8].map(|part| part * -(-4.0 * time * time).exp_m1()));
    let [short, long] =
        [2.5, 7.0].map(|wake| problem.solve(&Settings::new().tolerance(1e-2).spacing(0.2).wake(wake)).unwrap());
    let is_noted = |solution: &Solution| solution.report().notes.iter().any(|note| note.contains("the wake has left"));
    assert!(is_noted(&short) && !is_noted(&long), "{:?} {:?}", short.report(), long.report());
    let [short, long] = [short, long].map(|solution| solution.loads()[0].force);
    assert!((short[0] - long[0]).hypot(short[1] - long[1]) < 0.01 * long[0].hypot(long[1]), "{short:?} {long:?}");
}
