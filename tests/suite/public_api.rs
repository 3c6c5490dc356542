//! A program that uses the whole public API. Later versions must pass it unchanged: add to it, and edit nothing.

mod experiments;
mod parts;
mod second_parts;
mod second_release;

use std::f64::consts::{PI, TAU};
use std::ops::ControlFlow;
use std::time::Duration;

use approx::assert_abs_diff_eq;
use mixpot::boundary::{Circle, Ellipse, Ellipsoid, Sampled, Sphere, Star, Surface, Topology, Torus};
use mixpot::case::{ShapeKeys, Shapes, greengard_jiang};
use mixpot::{
    Boundary, Case, Costs, Error, Flow, Helmholtz, HelmholtzParts, Load, Precision, Problem, Progress, Record,
    Registry, Report, Result, Sample, Settings, Simulation, Solution, Stress, VectorField, Wall,
};

/// A unit disk that is pushed along x at the speed t², and takes its fluid with it.
const PUSHED: &str = "end_time = 1 \n probes = [[0.5, 0]] \n [[boundary]] \n shape = 'circle' \n radius = 1 \n \
    velocity = ['t^2', '0'] \n [exact] \n velocity = ['t^2', '0'] \n pressure = '-2*t*x' \n [method] \n points = 16";

#[test]
fn threads_can_share_what_they_could_before() {
    fn shareable<S: Clone + std::fmt::Debug + Send + Sync + 'static>() {}
    fn error<E: std::error::Error + Send + Sync + 'static>() {}
    let _ = [shareable::<Problem>, shareable::<Settings>, shareable::<Solution>, shareable::<Flow>, shareable::<Case>];
    let _ = [shareable::<Registry>, shareable::<mixpot::Parts<f32>>, shareable::<Wall>, error::<Error>];
}

#[test]
fn shapes() -> Result<()> {
    let points: Vec<[f64; 2]> = (0..16).map(|index| (TAU * f64::from(index) / 16.0).sin_cos().into()).collect();
    assert!(Sampled::new(&points)?.misfit() < 1e-12);
    let (circle, ellipse) = (Circle::new([1.0, 2.0], 2.0)?, Ellipse::new([1.0, 2.0], [2.0, 1.0])?);
    for curve in [&circle as &dyn Boundary, &ellipse, &Star::new([1.0, 2.0], 1.6, 0.25, 5)?] {
        assert_eq!((curve.anchor(), curve.position(0.0)), ([1.0, 2.0], [2.0, 0.0]));
    }
    let (sphere, ellipsoid) = (Sphere::new([1.0; 3], 2.0)?, Ellipsoid::new([1.0; 3], [1.0, 1.5, 2.0])?);
    for surface in [&sphere as &dyn Surface, &ellipsoid] {
        assert_eq!((surface.topology(), surface.anchor()), (Topology::Sphere, [1.0; 3]));
        assert_eq!(surface.position([0.0; 2]), [0.0, 0.0, 2.0]);
    }
    let torus = Torus::new([0.0f32; 3], [2.0, 1.0])?;
    assert_eq!(torus.topology(), Topology::Torus);
    let walls = [Wall::surface(torus), Wall::surface((Topology::Sphere, move |angles| sphere.position(angles)))];
    assert_eq!(walls.into_iter().fold(Problem::exterior(), Problem::wall).dimension(), 3);
    Ok(())
}

#[test]
fn settings() -> Result<()> {
    let built = Settings::new().tolerance(1e-4).scheme("fi:2").steps(4).points(16).history("soe").solver("dense");
    let built = built.potential("graded").precision(Precision::F32).threads(1).stabilise(true).memory(2.0);
    let mut parsed = Settings::default();
    for key in Settings::KEYS {
        built.get(key).iter().try_for_each(|value| parsed.set(key, value))?;
    }
    assert_eq!(Settings::new().or(&parsed), built);
    let Settings { tolerance, steps, points, precision, threads, stabilise, memory, .. } = parsed;
    assert_eq!((tolerance, steps, points, threads), (Some(1e-4), Some(4), Some(16), Some(1)));
    assert_eq!((precision.map(Precision::name), stabilise, memory), (Some("f32"), Some(true), Some(2.0)));
    let names = [parsed.scheme, parsed.history, parsed.solver, parsed.potential].map(Option::unwrap);
    assert_eq!((names.join(" ").as_str(), Precision::default()), ("fi:2 soe dense graded", Precision::F64));
    Ok(())
}

#[test]
fn a_problem_and_its_solution() -> Result<()> {
    let velocity =
        VectorField::new(|_, time| [time * time, 0.0]).with_rate(VectorField::new(|_, time| [2.0 * time, 0.0]));
    let wall = Wall::curve(|s: f64| [s.cos(), s.sin()]).velocity_field(velocity).points(16);
    let problem = Problem::interior().wall(wall).viscosity(0.5).end_time(2.0).probes([[0.5, 0.0]]);
    let solution = problem.record_at([1.0]).snapshot_at([0.5]).solve(&Settings::new().steps(4))?;

    let Record { time, probes, loads, .. } = &solution.records()[0];
    let Load { force, torque, .. } = loads[0];
    assert_abs_diff_eq!([*time, probes[0].velocity[0], force[0], torque[2]][..], [1.0, 1.0, -TAU, 0.0], epsilon = 1e-6);
    let flow: &Flow = solution.flow();
    assert_eq!((solution.snapshots()[0].time(), flow.time(), flow.grid().dimension()), (0.5, 2.0, 2));
    assert!(flow.contains([0.9, 0.0]) && flow.bounds()[0][0] <= -1.0);
    let Sample { position, velocity, pressure, vorticity, stream_function, .. } = flow.at([0.5, 0.0])?;
    let drop = flow.sample(&[[0.0, 0.0]])?[0].pressure - pressure;
    assert_abs_diff_eq!([velocity[0], drop, vorticity[2]][..], [4.0, 2.0, 0.0], epsilon = 1e-6);
    assert!(position == solution.probes()[0].position && stream_function.is_some());
    assert_abs_diff_eq!(flow.loads()?[0].force[0], solution.loads()[0].force[0], epsilon = 1e-9);
    let stress @ Stress { position, normal, weight, pressure, traction, .. } = flow.stresses()?[0][0];
    let found = [position[0], normal[0], weight, traction[0] - pressure, stress.shear()[1]];
    assert_abs_diff_eq!(found[..], [1.0, 1.0, PI / 8.0, 0.0, 0.0], epsilon = 1e-6);

    let report @ Report { settings, points, steps, rejected_steps, restarts, warnings, costs, .. } = solution.report();
    assert_eq!((settings.steps, &points[..], *steps, rejected_steps + restarts), (Some(4), &[16][..], 4, 0));
    assert!(report.error_estimate < 1e-8 && report.speed > 3.9 && report.memory > 0 && warnings.is_empty());
    let Costs { assembly, history, solves, evaluation, linear_solves, iterations, preparations, .. } = *costs;
    assert!([assembly, history, solves, evaluation, report.seconds].iter().all(|seconds| *seconds >= 0.0));
    assert!(preparations > 0 && report.mean_iterations() == iterations as f64 / linear_solves as f64);
    Ok(())
}

#[test]
fn streams_forces_and_initial_data() -> Result<()> {
    let (wall, settings) = (Wall::curve(Circle::new([0.0; 2], 1.0)?), Settings::new().tolerance(1e-4));
    let carried = Problem::exterior().wall(wall.clone().velocity(|_, time| [time, 0.0])).stream(|time| [time, 0.0]);
    assert_abs_diff_eq!(carried.solve(&settings)?.flow().at([2.0, 1.0])?.velocity[0], 1.0, epsilon = 1e-4);
    let disk = Problem::interior().wall(wall.velocity(|[x, y], time| [-y * (1.0 + time), x * (1.0 + time)]));
    let spun = disk.clone().initial(|[x, y]| [-y, x]).force(|[x, y], _| [-y, x]).end_time(0.1);
    assert_abs_diff_eq!(spun.solve(&settings)?.flow().at([0.5, 0.0])?.velocity[1], 0.55, epsilon = 1e-3);
    let split = Helmholtz::new(&disk, |[x, y]| [x - y, x], &settings)?;
    let HelmholtzParts { gradient, solenoidal, potential, stream_function, .. } = split.sample(&[[0.5, 0.25]])?[0];
    assert_abs_diff_eq!(gradient[0] + solenoidal[0], 0.25, epsilon = 1e-4);
    assert!((potential + stream_function).is_finite() && split.warnings().is_empty());
    Ok(())
}

#[test]
fn cases() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("case.toml");
    std::fs::write(&path, PUSHED).unwrap();
    let (case, mut registry) = (Case::read(&path)?, Registry::default());
    assert_eq!((case.viscosity(), case.end_time(), case.probes()), (1.0, 1.0, &[vec![0.5, 0.0]][..]));
    assert_eq!(case.exact_velocity(case.probes(), 2.0)?, Some(vec![vec![4.0, 0.0]]));
    assert_eq!(case.exact_pressure(case.probes(), 2.0)?, Some(vec![-2.0]));
    assert_ne!(Case::parse(Case::STARTER, ".")?.fingerprint(), case.fingerprint());
    registry.add_shape("mine", |keys: &ShapeKeys<'_>| {
        assert_eq!((keys.count("n")?, keys.text("name")?, keys.has("other")), (2, "disk", false));
        assert_eq!((keys.array("a")?, keys.list("a")?, keys.points("p")?), ([1.0], vec![1.0], vec![[3.0, 4.0]]));
        Circle::new(keys.center()?, keys.number("radius")?).map(Wall::curve)
    });
    let shapes: &Shapes = registry.shapes();
    let text = PUSHED.replace("'circle'", "'mine' \n n = 2 \n name = 'disk' \n a = [1] \n p = [[3, 4]]");
    assert_eq!(Case::parse_with(&text, ".", shapes)?.settings, Case::read_with(&path, shapes)?.settings);
    assert_eq!(
        Problem::interior()
            .wall(Wall::curve(Circle::new([0.0; 2], 0.5)?).velocity_field(greengard_jiang()))
            .dimension(),
        2
    );
    Ok(())
}

#[test]
fn a_run_that_is_stopped_and_resumed() -> Result<()> {
    let (case, registry, folder) = (Case::parse(PUSHED, ".")?, Registry::new(), tempfile::tempdir().unwrap());
    let (settings, path, mut passes) = (case.settings.steps(4), folder.path().join("run.checkpoint"), 0);
    let stop = |&Progress { time, end_time, steps, restarts, .. }: &Progress| match (time / end_time, steps, restarts) {
        (0.5, 2, 0) => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    };
    let simulation = || Simulation::new(&case.problem, &settings).registry(&registry);
    let stopped = simulation().observer(stop).checkpoint(&path).checkpoint_every(Duration::from_secs(60)).run();
    assert!(matches!(stopped, Err(Error::Interrupted { time: 0.5, checkpoint: Some(_), .. })));
    let resumed = Simulation::new(&case.problem, &settings).on_pass(|_: &Settings| passes += 1).resume(&path).run()?;
    assert_eq!((resumed.probes(), passes), (simulation().run()?.probes(), 1));
    Ok(())
}

#[test]
fn errors() {
    let number = |error: &Error| match error {
        Error::Invalid { cause, remedy, .. } => (cause.len() + remedy.len()) as f64,
        Error::NetFlux { time, flux, .. } => time + flux,
        Error::OutsideFluid { point, distance, .. } => point[0] + distance,
        Error::NotFinite { what, point, time, .. } => what.len() as f64 + point[0] + time,
        Error::TooLarge { what, bytes, limit, .. } => what.len() as f64 + bytes + limit,
        Error::Diverged { time, growth, .. } => time + growth,
        Error::NotConverged { iterations, residual, tolerance, .. } => *iterations as f64 + residual + tolerance,
        Error::Write { path, source, .. } => (path.as_os_str().len() + source.to_string().len()) as f64,
        _ => f64::NAN,
    };
    let write = Error::write("abc", std::io::Error::other("d"));
    let errors = [Error::invalid("a", "b"), Error::not_converged(2, 0.75, 0.25), write];
    assert_eq!(errors.map(|error| (number(&error), error.is_input())), [(2.0, true), (3.0, false), (4.0, false)]);
}
