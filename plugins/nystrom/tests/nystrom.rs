use std::f64::consts::TAU;
use std::sync::Arc;

use mixpot::boundary::{Ellipse, Sphere};
use mixpot::study::Study;
use mixpot::{
    Case, HeatKernels, LayerPotential, Matrix, Operator, Precision, Problem, Real, Registry, Report, Result, Settings,
    Simulation, Wall, WallGrid, conformance,
};
use mixpot_nystrom::Nystrom;

const VISCOSITY: f64 = 0.5;
const PROBES: [[f64; 2]; 3] = [[0.5, 0.2], [0.1, -0.5], [-0.8, 0.1]];

/// A line vortex that diffuses from outside the vessel, plus an oscillating strain.
fn exact([x, y]: [f64; 2], time: f64) -> [f64; 2] {
    let square = (x - 1.8).powi(2) + (y - 0.9).powi(2);
    let swirl = if time > 0.0 { 3.0 * (-square / (4.0 * VISCOSITY * time)).exp() / square } else { 0.0 };
    let strain = 0.5 * (2.0 * time).sin();
    [strain * x - swirl * (y - 0.9), swirl * (x - 1.8) - strain * y]
}

/// A vessel with no symmetry, walked clockwise.
fn lopsided() -> Problem {
    let curve = |s: f64| [s.cos() + 0.06 * (2.0 * s + 0.4).sin(), -0.8 * s.sin() + 0.03 * (3.0 * s + 1.0).cos()];
    Problem::interior().wall(Wall::curve(curve).velocity(exact)).viscosity(VISCOSITY).probes(PROBES)
}

fn with_hole() -> Result<Problem> {
    Ok(lopsided().wall(Wall::curve(Ellipse::new([-0.2, 0.1], [0.2, 0.16])?).velocity(exact)))
}

/// `nystrom` with each entry of its operators changed by the share `scale`, and at random by up to the share `noise`.
struct Spoilt<T> {
    sound: Nystrom<T>,
    scale: f64,
    noise: f64,
}

impl<T: Real> Spoilt<T> {
    fn new(grid: Arc<WallGrid>, (scale, noise): (f64, f64)) -> Result<Self> {
        Ok(Self { sound: Nystrom::new(grid)?, scale, noise })
    }

    fn spoil(&self, operator: Arc<dyn Operator<T>>) -> Arc<dyn Operator<T>> {
        let matrix = operator.matrix();
        let factor = |index: usize| 1.0 + self.scale + self.noise * (index as f64).powi(2).sin();
        let entries = matrix.as_slice().iter().enumerate().map(|(index, &entry)| entry * T::of(factor(index)));
        Arc::new(Matrix::from_columns(matrix.rows(), entries.collect()))
    }
}

impl<T: Real> LayerPotential<T> for Spoilt<T> {
    fn grid(&self) -> &Arc<WallGrid> {
        self.sound.grid()
    }

    fn harmonic(&self) -> Result<Arc<dyn Operator<T>>> {
        Ok(self.spoil(self.sound.harmonic()?))
    }

    fn heat(&self, kernels: &HeatKernels) -> Result<Arc<dyn Operator<T>>> {
        Ok(self.spoil(self.sound.heat(kernels)?))
    }
}

fn registry() -> Registry {
    let mut registry = Registry::new();
    mixpot_nystrom::register(&mut registry);
    mixpot_panels::register(&mut registry);
    registry.add_potential("spoilt", Spoilt::new, Spoilt::new);
    registry
}

struct Outcome {
    /// At the probes, over the speed.
    error: f64,
    report: Report,
}

fn run(problem: &Problem, settings: Settings) -> Result<Outcome> {
    // The limit turns a run that would not end into a failure.
    let settings = settings.threads(1).max_steps(2000);
    let solution = Simulation::new(problem, &settings).registry(&registry()).run()?;
    let mut error = 0.0f64;
    for (sample, probe) in solution.probes().iter().zip(PROBES) {
        let [u, v] = exact(probe, 1.0);
        error = error.max((sample.velocity[0] - u).hypot(sample.velocity[1] - v));
    }
    let report = solution.report().clone();
    Ok(Outcome { error: error / report.speed, report })
}

fn assert_sound(problem: &Problem, settings: Settings, tolerance: f64) -> Result<()> {
    let Outcome { error, report } = run(problem, settings.tolerance(tolerance))?;
    assert!(error < tolerance && report.warnings.is_empty(), "{error:e} {report:?}");
    assert!(report.potential_error.is_some_and(|error| error < 0.5 * tolerance), "{report:?}");
    Ok(())
}

#[test]
fn it_conforms() {
    conformance::potential(Nystrom::<f64>::new).assert_passed();
    conformance::potential(Nystrom::<f32>::new).assert_passed();
}

#[test]
fn it_meets_the_tolerance_with_every_history_in_both_precisions() -> Result<()> {
    for problem in [lopsided(), with_hole()?] {
        for history in ["direct", "soe", "fourier"] {
            let settings = Settings::new().potential("nystrom").history(history);
            assert_sound(&problem, settings.clone(), 1e-8)?;
            assert_sound(&problem, settings.precision(Precision::F32), 1e-4)?;
        }
    }
    Ok(())
}

#[test]
fn the_audit_has_nothing_against_a_sound_potential_at_the_tightest_tolerances() -> Result<()> {
    for potential in ["nystrom", "panels:16"] {
        let settings = Settings::new().potential(potential);
        assert_sound(&lopsided(), settings.clone(), 1e-12)?;
        assert_sound(&lopsided(), settings.precision(Precision::F32), 1e-4)?;
    }
    Ok(())
}

#[test]
fn a_spoilt_potential_ends_promptly_and_is_named() -> Result<()> {
    for potential in ["spoilt:0.001:0", "spoilt:0:0.001"] {
        for settings in [Settings::new(), Settings::new().scheme("fi:4"), Settings::new().steps(16)] {
            let Outcome { error, report } = run(&lopsided(), settings.potential(potential).tolerance(1e-7))?;
            assert!(report.steps + report.rejected_steps <= 200 && report.restarts <= 1, "{report:?}");
            assert!(1e-6 < error && error < report.error_estimate, "{error:e} {report:?}");
            assert!(report.error_estimate < 0.1, "{report:?}");
            let cause = format!("the potential `{potential}`");
            assert!(matches!(&report.warnings[..], [warning] if warning.contains(&cause)), "{report:?}");
        }
    }
    Ok(())
}

#[test]
fn a_study_of_a_spoilt_potential_ends_promptly_and_names_it() -> Result<()> {
    let mut case = Case::new(lopsided());
    case.settings = Settings::new().threads(1).max_steps(2000);
    let registry = registry();
    let study = Study::new(&case, &registry).vary("potential", ["spoilt:0.001:0", "spoilt:0:0.001"]);
    let findings = study.vary("scheme", ["radau:4", "fi:4"]).run()?;
    let results = findings.table("results")?;
    assert_eq!(results.len(), 4);
    for row in 0..results.len() {
        let number = |column| results.number(row, column).expect(column);
        assert!(number("steps") <= 200.0 && number("error") > 1e-6, "{}", results.to_markdown());
        assert!(results.text(row, "message").is_some_and(|message| message.contains("the potential `spoilt")));
    }
    Ok(())
}

#[test]
fn its_bytes_are_in_the_report() -> Result<()> {
    let Outcome { report, .. } = run(&lopsided(), Settings::new().potential("nystrom").points(48).steps(4))?;
    let [(name, gaussians)] = &report.potential_usage.counters[..] else { panic!("{report:?}") };
    assert_eq!(name, "gaussians");
    // It holds the Gaussians, and the history holds an operator of the same size.
    assert!(report.potential_usage.bytes as f64 > 2.0 * gaussians * 96.0 * 48.0 * 8.0, "{report:?}");
    // The same run, by a potential that reports nothing.
    let silent = run(&lopsided(), Settings::new().potential("spoilt:0:0").points(48).steps(4))?.report;
    assert_eq!(report.memory, silent.memory + report.potential_usage.bytes);
    Ok(())
}

#[test]
fn the_curves_pass_through_the_nodes_and_short_chords_keep_their_digits() -> Result<()> {
    let grid = WallGrid::new(&with_hole()?, &Settings::new())?;
    let is_near = |a: [f64; 2], b: [f64; 2]| (a[0] - b[0]).hypot(a[1] - b[1]) < 1e-13;
    for (wall, nodes) in grid.walls().iter().enumerate() {
        let spacing = TAU / nodes.len() as f64;
        for node in nodes.clone() {
            let parameter = spacing * (node - nodes.start) as f64;
            let [x, y, _] = grid.positions()[node];
            let [normal_x, normal_y, _] = grid.normals()[node];
            let derivative = [-normal_y, normal_x].map(|component| component * grid.weights()[node] / spacing);
            assert!(is_near(grid.curve_position(wall, parameter)?, [x, y]));
            assert!(is_near(grid.curve_derivative(wall, parameter)?, derivative));
            assert!(is_near(grid.curve_chord(wall, parameter, 1e-18)?.map(|component| component / 1e-18), derivative));
            let [end_x, end_y] = grid.curve_position(wall, parameter - 2.3)?;
            assert!(is_near(grid.curve_chord(wall, parameter, -2.3)?, [end_x - x, end_y - y]));
        }
    }
    assert!(grid.curve_position(2, 0.0).is_err_and(|error| error.is_input()));
    Ok(())
}

#[test]
fn it_refuses_what_it_cannot_do() -> Result<()> {
    let says = |error: mixpot::Error, words: &str| error.is_input() && error.to_string().contains(words);
    let sphere = Problem::interior().wall(Wall::surface(Sphere::new([0.0; 3], 1.0)?));
    let in_space = WallGrid::new(&sphere, &Settings::new())?;
    assert!(in_space.curve_chord(0, 0.0, 0.1).is_err_and(|error| says(error, "in the plane only")));
    assert!(Nystrom::<f64>::new(in_space).is_err_and(|error| says(error, "in the plane only")));
    let grid = |points| WallGrid::new(&lopsided(), &Settings::new().points(points));
    assert!(Nystrom::<f64>::new(grid(2000)?).is_err_and(|error| says(error, "up to 1000 points")));
    let too_old = Nystrom::<f64>::new(grid(16)?)?.heat(&HeatKernels::slab(1, 0.1, &[2.0]));
    assert!(too_old.is_err_and(|error| says(error, "older than the run")));
    Ok(())
}
