use std::sync::Arc;

use mixpot::history::Request;
use mixpot::study::Study;
use mixpot::{
    Case, HistoryEvaluator, LayerPotential, Matrix, Precision, Real, Registry, Report, Result, Settings, Simulation,
    Slab, conformance,
};
use mixpot_forgetful::Forgetful;

const CASE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../benches/cases/ellipse-vortex.toml");

/// The case's flow in closed form.
fn exact(x: f64, y: f64, time: f64) -> [f64; 2] {
    let square = (x - 0.7).powi(2) + (y - 0.63).powi(2);
    let swirl = (-square / (4.0 * time)).exp() / square;
    let drift = 0.5 * (1.0 - (-8.0 * time).exp()).powi(8) * (2.0 * time).sin() * x.exp();
    [swirl * (y - 0.63) + drift * y.cos(), -swirl * (x - 0.7) - drift * y.sin()]
}

/// A history that forgets nothing, with each entry of its answers changed by a share.
struct Spoilt<T> {
    sound: Forgetful<T>,
    /// The share, from the count of entries so far, and the offset over the length of the last slab.
    share: fn(usize, f64) -> f64,
    entries: usize,
    last_length: f64,
}

impl<T: Real> Spoilt<T> {
    fn new(potential: Arc<dyn LayerPotential<T>>, share: fn(usize, f64) -> f64) -> Result<Self> {
        Ok(Self { sound: Forgetful::new(potential, f64::INFINITY)?, share, entries: 0, last_length: 1.0 })
    }

    fn scaled(potential: Arc<dyn LayerPotential<T>>, (): ()) -> Result<Self> {
        Self::new(potential, |_, _| 1e-3)
    }

    fn noisy(potential: Arc<dyn LayerPotential<T>>, (): ()) -> Result<Self> {
        Self::new(potential, |entry, _| 1e-3 * (entry as f64).powi(2).sin())
    }

    /// Right at the end of an equal step, as is a history that interpolates in time.
    fn bowed(potential: Arc<dyn LayerPotential<T>>, (): ()) -> Result<Self> {
        Self::new(potential, |_, fraction| 4e-3 * fraction * (1.0 - fraction).max(0.0))
    }
}

impl<T: Real> HistoryEvaluator<T> for Spoilt<T> {
    fn push(&mut self, slab: &Slab<T>) -> Result<()> {
        self.last_length = slab.length();
        self.sound.push(slab)
    }

    fn evaluate(&mut self, request: &Request<'_>) -> Result<Matrix<T>> {
        let mut traces = self.sound.evaluate(request)?;
        for (column, offset) in request.offsets.iter().enumerate() {
            for entry in traces.column_mut(column) {
                self.entries += 1;
                *entry *= T::of(1.0 + (self.share)(self.entries, offset / self.last_length));
            }
        }
        Ok(traces)
    }
}

fn registry() -> Registry {
    let mut registry = Registry::new();
    mixpot_forgetful::register(&mut registry);
    mixpot_chebyshev::register(&mut registry);
    registry.add_history("scaled", Spoilt::scaled, Spoilt::scaled);
    registry.add_history("noisy", Spoilt::noisy, Spoilt::noisy);
    registry.add_history("bowed", Spoilt::bowed, Spoilt::bowed);
    registry.add_history(
        "silent",
        |potential, ()| Spoilt::new(potential, |_, _| 0.0),
        |potential, ()| Spoilt::new(potential, |_, _| 0.0),
    );
    registry
}

struct Outcome {
    /// At the probes and at several times, over the speed.
    error: f64,
    report: Report,
}

fn run(settings: Settings) -> Result<Outcome> {
    let case = Case::read(CASE)?;
    let problem = case.problem.clone().record_at([0.41, 0.78]);
    // The limit turns a run that would not end into a failure.
    let settings = settings.threads(1).max_steps(2000);
    let solution = Simulation::new(&problem, &settings).registry(&registry()).run()?;
    let mut error = 0.0f64;
    for record in solution.records() {
        for (sample, probe) in record.probes.iter().zip(case.probes()) {
            let [u, v] = exact(probe[0], probe[1], record.time);
            error = error.max((sample.velocity[0] - u).hypot(sample.velocity[1] - v));
        }
    }
    let report = solution.report().clone();
    Ok(Outcome { error: error / report.speed, report })
}

/// The run ends promptly, its estimate covers its error, and its one warning names the `history`.
fn assert_caught(history: &str, settings: Settings) -> Result<()> {
    let Outcome { error, report } = run(settings.history(history))?;
    assert!(report.steps + report.rejected_steps <= 200 && report.restarts <= 1, "{report:?}");
    assert!(1e-5 < error && error < report.error_estimate, "{error:e} {report:?}");
    assert!(report.history_error.is_some_and(|found| found < 100.0 * error), "{error:e} {report:?}");
    let cause = format!("the history `{history}`");
    assert!(matches!(&report.warnings[..], [warning] if warning.contains(&cause)), "{report:?}");
    Ok(())
}

#[test]
fn it_conforms_only_if_it_forgets_nothing() {
    conformance::history(|potential| Forgetful::<f64>::new(potential, f64::INFINITY)).assert_passed();
    conformance::history(|potential| Forgetful::<f32>::new(potential, f64::INFINITY)).assert_passed();
    assert!(!conformance::history(|potential| Forgetful::<f64>::new(potential, 0.1)).passed());
}

#[test]
fn a_negative_age_is_refused() {
    let refusal = run(Settings::new().history("forgetful:-1"));
    assert!(refusal.is_err_and(|error| error.is_input() && error.to_string().contains("zero or more")));
}

#[test]
fn a_lossy_history_ends_promptly_and_is_named() -> Result<()> {
    for history in ["forgetful:0.1", "scaled", "noisy"] {
        assert_caught(history, Settings::new())?;
        assert_caught(history, Settings::new().precision(Precision::F32))?;
        assert_caught(history, Settings::new().scheme("fi:4"))?;
        assert_caught(history, Settings::new().steps(32))?;
    }
    Ok(())
}

#[test]
fn a_history_that_is_wrong_only_within_the_steps_is_named() -> Result<()> {
    assert_caught("bowed", Settings::new().steps(32))
}

#[test]
fn a_study_of_lossy_histories_ends_promptly_and_names_them() -> Result<()> {
    let mut case = Case::read(CASE)?;
    case.settings = Settings::new().threads(1).max_steps(2000);
    let registry = registry();
    let study = Study::new(&case, &registry).vary("history", ["forgetful:0.1", "scaled", "noisy"]);
    let findings = study.vary("scheme", ["radau:4", "fi:4"]).run()?;
    let results = findings.table("results")?;
    assert_eq!(results.len(), 6);
    for row in 0..results.len() {
        let number = |column| results.number(row, column).expect(column);
        assert!(number("steps") <= 200.0 && number("error") > 1e-5, "{}", results.to_markdown());
        let cause = format!("the history `{}`", results.text(row, "history").unwrap());
        assert!(results.text(row, "message").is_some_and(|message| message.contains(&cause)));
    }
    Ok(())
}

#[test]
fn the_audit_has_nothing_against_a_sound_history_at_the_tightest_tolerances() -> Result<()> {
    for history in ["chebyshev", "forgetful:2"] {
        for (precision, tolerance) in [(Precision::F32, 1e-4), (Precision::F64, 1e-6), (Precision::F64, 1e-12)] {
            let Outcome { error, report } =
                run(Settings::new().history(history).precision(precision).tolerance(tolerance))?;
            assert!(error < tolerance && report.warnings.is_empty(), "{error:e} {report:?}");
            assert!(report.history_error.is_some_and(|error| error < 0.5 * tolerance), "{report:?}");
            assert_eq!(report.potential_error, None);
        }
    }
    Ok(())
}

#[test]
fn its_bytes_and_its_count_are_in_the_report() -> Result<()> {
    let settings = Settings::new().scheme("radau:3").steps(32).points(40);
    let report = run(settings.clone().history("forgetful:0.1"))?.report;
    // The last slab and the three before it end within 0.1 of the present. Each has four coefficients at a point.
    assert_eq!(report.history_usage.bytes, 4 * 4 * 40 * 8);
    assert_eq!(report.history_usage.counters, [("forgotten_slabs".to_owned(), 28.0)]);
    assert_eq!(report.memory, run(settings.history("silent"))?.report.memory + report.history_usage.bytes);
    Ok(())
}

#[test]
fn a_history_near_the_tolerance_is_named_if_it_keeps_the_run_from_refining() -> Result<()> {
    let report = run(Settings::new().history("forgetful:0.8").scheme("fi:2").tolerance(5e-3))?.report;
    assert!(report.history_error < Some(1e-2) && report.error_estimate > 1e-2, "{report:?}");
    assert!(matches!(&report.warnings[..], [warning] if warning.contains("the history `forgetful:0.8`")), "{report:?}");
    Ok(())
}
