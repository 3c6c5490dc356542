//! What version 0.2 added to problems, solutions and studies.

use std::f64::consts::PI;

use approx::assert_abs_diff_eq;
use mixpot::boundary::{Circle, Polygon, Pose, Sphere, Topology};
use mixpot::study::{Spectrum, Study};
use mixpot::{
    BodyState, Boundary, Case, Condition, Contact, Error, Export, FreeBody, Helmholtz, Matrix, MovingBoundary, Problem,
    RecordArrays, Registry, Report, Result, SampleArrays, Settings, Simulation, SourceKind, SpaceHelmholtz,
    SpaceHelmholtzParts, StepRecord, StepSystem, SurfacePoint, SurfaceView, ToPoints, UnknownLabel, VectorField, Wall,
    WallGrid, WallSources, faer, nalgebra, ndarray,
};

use super::PUSHED;

fn rough() -> Settings {
    Settings::new().tolerance(1e-2)
}

fn disk() -> Wall {
    Wall::curve(|s: f64| [s.cos(), s.sin()])
}

#[test]
fn threads_can_share_the_new_types() {
    fn shareable<S: Clone + std::fmt::Debug + Send + Sync + 'static>() {}
    fn sendable<S: Send + Sync>() {}
    let _ = [shareable::<Condition>, shareable::<FreeBody>, shareable::<StepSystem>, shareable::<Polygon>];
    let _ = [sendable::<SpaceHelmholtz>, sendable::<mixpot::history::Fourier<f64>>];
}

#[test]
fn settings() -> Result<()> {
    let built = Settings::new().max_steps(9).time_limit(2.0).advection("pc:2").spacing(0.1).wake(3.0);
    let built = built.subtraction(true).filter(false).elimination(true).preconditioner(false).audit(true);
    let mut parsed = Settings::new();
    for key in Settings::KEYS {
        built.get(key).iter().try_for_each(|value| parsed.set(key, value))?;
    }
    let Settings { max_steps, time_limit, advection, spacing, wake, .. } = parsed;
    assert_eq!((max_steps, advection.as_deref()), (Some(9), Some("pc:2")));
    assert_eq!([time_limit, spacing, wake], [2.0, 0.1, 3.0].map(Some));
    let switches = [parsed.subtraction, parsed.filter, parsed.elimination, parsed.preconditioner, parsed.audit];
    assert_eq!(switches, [true, false, true, false, true].map(Some));

    let case = Case::parse(PUSHED, ".")?;
    let error = case.problem.solve(&case.settings.steps(4).max_steps(2)).unwrap_err();
    let Error::LimitReached { limit, time, checkpoint, .. } = error else { panic!("{error}") };
    assert!(limit.contains("max_steps") && time < 1.0 && checkpoint.is_none());
    Ok(())
}

#[test]
fn corners_and_conditions() -> Result<()> {
    let square = Polygon::new(&[[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]])?;
    assert_eq!(square.corners(), [0.0, 0.5 * PI, PI, 1.5 * PI]);
    let plug = Wall::curve(square).condition(Condition::free_slip()).side_condition(1, Condition::outflow());
    let plug = plug.side_condition(3, Condition::slip(0.0));
    let plug = plug.side_velocity(3, VectorField::new(|[_, _], time| [time * time, 0.0]));
    let mut notes = Vec::new();
    let problem = Problem::interior().wall(plug).end_time(0.5);
    let solution = Simulation::new(&problem, &rough()).on_note(|note: &str| notes.push(note.to_owned())).run()?;
    assert_abs_diff_eq!(solution.flow().at([0.5, 0.5])?.velocity[0], 0.25, epsilon = 1e-2);
    assert!(!notes.is_empty() && notes == solution.report().notes);

    // The pressure −x accelerates all the fluid at the rate 1.
    let pressure = VectorField::new(|[x, y], _| [-x * x, -x * y]);
    for condition in [Condition::traction(pressure.clone()), Condition::free_surface().with_traction(pressure)] {
        let solution = Problem::interior().wall(disk().condition(condition)).solve(&rough())?;
        assert_abs_diff_eq!(solution.flow().at([0.2, 0.1])?.velocity[0], 1.0, epsilon = 1e-2);
    }
    Ok(())
}

struct Drifting;

impl MovingBoundary for Drifting {
    fn position(&self, parameter: f64, time: f64) -> [f64; 2] {
        [parameter.cos() + time * time, parameter.sin()]
    }
}

#[test]
fn motion() -> Result<()> {
    assert_eq!(Drifting.velocity(0.0, 0.0), None);
    let Pose { center, angle, .. } = Pose::default();
    let carried = disk().carried(move |time| Pose::new([center[0] + time * time, center[1]], angle));
    for wall in [Wall::moving(Drifting), carried] {
        let problem = Problem::interior().wall(wall).end_time(0.25).probes([[0.0, 0.0], [-0.99, 0.0]]);
        let solution = problem.solve(&rough().steps(2))?;
        assert_abs_diff_eq!(solution.probes()[0].velocity[0], 0.5, epsilon = 1e-2);
        assert!(solution.probes()[1].is_covered() && solution.report().contact.is_none());
    }
    let _ = |error: Error| match error {
        Error::Contact(Contact { time, point: [x, y, z], gap, walls, .. }) => Some((time + gap, [x, y, z], walls[1])),
        _ => None,
    };

    let body = FreeBody::new(1.0).force(|time| [time, 0.0]).torque(|_| [0.0]).stiffness(0.0).small_motion();
    let solution = Problem::exterior().viscosity(1e-6).wall(disk().free(body)).solve(&rough().steps(2))?;
    let BodyState { wall, center, angle, velocity, angular_velocity, .. } = solution.bodies()[0];
    // With so little viscosity, the added mass is the disk's own.
    let found = [2.0 * PI * velocity[0], 2.0 * PI * center[0], angle[2], angular_velocity[2]];
    assert_abs_diff_eq!(found[..], [1.0 / 2.0, 1.0 / 6.0, 0.0, 0.0], epsilon = 1e-2);
    assert!(wall == 0 && solution.records()[0].bodies == solution.bodies());
    Ok(())
}

#[test]
fn fields_on_grids_and_in_space() -> Result<()> {
    let points: Vec<[f64; 2]> =
        (0..169).map(|node| [node % 13, node / 13].map(|line| 0.2 * f64::from(line) - 1.2)).collect();
    let values: Vec<[f64; 2]> = points.iter().map(|&[x, y]| [-y, x]).collect();
    let swirl = VectorField::from_grid(&points, &values)?;
    let problem = Problem::interior().wall(disk().velocity(|[x, y], time| [-y * (1.0 + time), x * (1.0 + time)]));
    let parts = Helmholtz::of_field(&problem, &swirl, &rough())?.sample(&[[0.5, 0.0]])?[0];
    assert_abs_diff_eq!(parts.gradient[1] + parts.solenoidal[1], 0.5, epsilon = 1e-2);
    let solution = problem.initial_field(swirl.clone()).force_field(swirl).end_time(0.2).solve(&rough())?;
    assert_abs_diff_eq!(solution.flow().at([0.5, 0.0])?.velocity[1], 0.6, epsilon = 1e-2);

    let ball = Problem::interior().wall(Wall::surface(Sphere::new([0.0; 3], 1.0)?));
    let split = SpaceHelmholtz::new(&ball, |[x, y, z]| [z - y, x, z], &rough())?;
    let SpaceHelmholtzParts { gradient, solenoidal, potential, vector_potential, .. } =
        split.sample(&[[0.5, 0.25, 0.0]])?[0];
    assert_abs_diff_eq!(gradient[1] + solenoidal[1], 0.5, epsilon = 1e-2);
    assert!((potential + vector_potential[2]).is_finite() && split.warnings().is_empty());
    Ok(())
}

#[test]
fn the_inside_of_a_run() -> Result<()> {
    let problem = Case::parse(PUSHED, ".")?.problem.keep_system_at([0.5]).break_times([0.25]).longest_step(0.2);
    let mut points = Vec::new();
    let simulation = Simulation::new(&problem, &Settings::new().points(16).scheme("radau:2").audit(true));
    let solution = simulation.on_points(|counts: &[usize]| points = counts.to_vec()).run()?;
    assert_eq!(points, [16]);
    assert!(solution.steps().iter().any(|step| step.start == 0.25));
    let StepRecord { length, is_accepted, residual, allowed, linear_solves, iterations, logged, .. } =
        solution.steps().last().unwrap();
    assert!(*length <= 0.2 && *is_accepted && residual <= allowed && *linear_solves > 0 && *iterations == 0);
    assert!(logged.is_empty());

    let system: &StepSystem = &solution.systems()[0];
    let UnknownLabel { stage, fraction, source, index, .. } = system.labels()[31];
    assert_eq!((stage, fraction, source, index), (1, 1.0, SourceKind::Vortex, 15));
    assert_eq!((system.matrix()?.rows(), system.operator().shape().1), (32, 32));
    assert!(system.step_length() <= 0.2 && system.grid().dimension() == 2 && source != SourceKind::Pressure);
    let WallSources { pressure, vortex, .. } = solution.flow().sources();
    assert_eq!([pressure.len(), vortex.len()], [16, 16]);
    let Report { history_usage, potential_usage, solver_usage, history_error, potential_error, .. } = solution.report();
    assert!(history_usage.bytes + potential_usage.bytes + solver_usage.bytes > 0);
    assert!(history_error.is_some_and(|error| error < 1e-8) && potential_error.is_none());

    let RecordArrays { times, probes, forces, torques, .. } = solution.record_arrays();
    assert_abs_diff_eq!([times[0], forces[0][(0, 0)], torques[0][(0, 2)]][..], [1.0, -2.0 * PI, 0.0], epsilon = 1e-6);
    assert_eq!(probes, [SampleArrays::new(solution.probes())]);
    let SampleArrays { position, velocity, pressure, vorticity, stream_function, .. } = &probes[0];
    assert_abs_diff_eq!([position[(0, 0)], velocity[(0, 0)], vorticity[(0, 2)]][..], [0.5, 1.0, 0.0], epsilon = 1e-6);
    assert!(pressure.len() == 1 && stream_function.is_some());
    Ok(())
}

#[test]
fn the_walls_between_the_nodes() -> Result<()> {
    let circle = Problem::interior().wall(Wall::curve(Circle::new([1.0, 0.0], 2.0)?));
    let grid = WallGrid::new(&circle, &rough())?;
    let found = [grid.curve_position(0, 0.0)?, grid.curve_derivative(0, 0.0)?, grid.curve_chord(0, 0.0, PI)?];
    assert_abs_diff_eq!(found.as_flattened(), &[3.0, 0.0, 0.0, 2.0, -4.0, 0.0][..], epsilon = 1e-9);

    let grid = WallGrid::new(&Problem::interior().wall(Wall::surface(Sphere::new([0.0; 3], 2.0)?)), &rough())?;
    let surface: SurfaceView<'_> = grid.surface(0)?;
    assert!(surface.topology() == Topology::Sphere && surface.degrees()[0] > 0);
    let SurfacePoint { position, normal, stretch, pressure_sources, vortex_sources, .. } =
        surface.point(surface.node_angles()[0]);
    let expected = [grid.positions()[0][2], grid.normals()[0][2], 4.0];
    assert_abs_diff_eq!([position[2], normal[2], stretch][..], expected[..], epsilon = 1e-9);
    assert_eq!(pressure_sources.len(), surface.pressure_unknowns().len());
    assert_eq!(vortex_sources.len(), surface.vortex_unknowns().len());
    assert_eq!(grid.traces(grid.normals())?.len(), grid.trace_length());
    Ok(())
}

#[test]
fn the_values_of_other_crates() -> Result<()> {
    let array = ndarray::array![[1.0, 2.0], [3.0, 4.0]];
    assert_eq!(array.to_points::<2>()?[1], [3.0, 4.0]);
    let mut matrix = Matrix::<f64>::from(array);
    matrix.as_ndarray_mut()[(0, 1)] += 1.0;
    matrix.as_nalgebra_mut()[(0, 1)] += 1.0;
    matrix.as_faer_mut()[(0, 1)] += 1.0;
    assert_eq!([matrix.as_ndarray()[(0, 1)], matrix.as_nalgebra()[(0, 1)], matrix.as_faer()[(0, 1)]], [5.0; 3]);
    assert_eq!(Matrix::from(ndarray::Array2::from(matrix.clone())), matrix);
    assert_eq!(Matrix::from(nalgebra::DMatrix::from(matrix.clone())), matrix);
    assert_eq!(Matrix::from(faer::Mat::from(matrix.clone())), matrix);
    Ok(())
}

#[test]
fn studies_and_exports() -> Result<()> {
    let registry = Registry::new();
    let folder = tempfile::tempdir().unwrap();
    let mut case = Case::new(Case::parse(PUSHED, ".")?.problem)
        .with_exact_velocity(VectorField::new(|_, time| [time * time, 0.0]));
    case.settings = rough().points(16).steps(2).subtraction(true).filter(true).elimination(true);
    let findings = Study::new(&case, &registry).ablation().repeats(2).plot("error", "iterations").run()?;
    let results = findings.table("results")?;
    assert!(results.len() == 2 && results.number(0, "repeats") == Some(2.0));
    assert!(results.number(0, "error").is_some_and(|error| error < 1e-2));
    let spectrum = Spectrum::new(&case.problem, &registry).settings(&case.settings).step_sizes([0.1]);
    assert_eq!(spectrum.scheme("radau:2").run()?.table("condition")?.len(), 1);

    let export = Export::new(folder.path()).records(2).frames(0).from_start(true).system_at(0.5);
    let solution = export.prepare(&case.problem, &case.settings)?.solve(&case.settings)?;
    assert!(solution.records()[0].time == 0.0 && export.write(&solution)?.iter().any(|name| name == "system.npy"));
    Ok(())
}
