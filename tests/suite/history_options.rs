//! The parameters of the built-in histories, and what they report.

use mixpot::boundary::Ellipse;
use mixpot::history::{Fourier, HistoryOptions, SumOfExponentials};
use mixpot::{Precision, Problem, Real, Result, Settings, Solution, Wall, conformance};

fn solve(history: &str, precision: Precision) -> Result<Solution> {
    let wall = Wall::curve(Ellipse::new([0.0; 2], [0.8, 0.5])?).velocity(|[_, y], time| [y * time.sin().powi(2), 0.0]);
    let problem = Problem::interior().wall(wall).viscosity(0.1).probes([[0.3, 0.2]]);
    let tolerance = if precision == Precision::F32 { 1e-4 } else { 1e-8 };
    let settings = Settings::new().scheme("radau:3").points(32).steps(40).tolerance(tolerance);
    problem.solve(&settings.history(history).precision(precision))
}

fn counter(solution: &Solution, name: &str) -> f64 {
    solution.report().history_usage.counters.iter().find(|(known, _)| known == name).unwrap().1
}

#[test]
fn a_delay_changes_the_sizes_and_not_the_answer() -> Result<()> {
    for (precision, bytes, limit) in [(Precision::F64, 8.0, 1e-8), (Precision::F32, 4.0, 1e-4)] {
        let direct = solve("direct", precision)?;
        assert_eq!(counter(&direct, "state_bytes"), 40.0 * 32.0 * 4.0 * bytes);
        assert!(direct.report().history_usage.bytes as f64 > counter(&direct, "state_bytes"));
        for history in ["soe", "fourier"] {
            for (delay, slabs) in [(0.01, 1.0), (0.1, 4.0), (0.5, 20.0), (7.0, 40.0)] {
                let solution = solve(&format!("{history}:delay={delay}"), precision)?;
                let difference = solution.probes()[0].velocity[0] - direct.probes()[0].velocity[0];
                assert!(difference.abs() < limit, "{history} {delay}: {difference:e}");
                assert_eq!(counter(&solution, "slabs"), slabs, "{history} {delay}");
                assert_eq!(solution.report().history_error, None);
            }
        }
    }
    Ok(())
}

#[test]
fn a_loose_accuracy_is_smaller_and_is_audited() -> Result<()> {
    for precision in [Precision::F64, Precision::F32] {
        let direct = solve("direct", precision)?;
        for (history, size) in [("soe", "exponentials"), ("fourier", "modes")] {
            let tight = solve(&format!("{history}:delay=0.025:accuracy=1e-30"), precision)?;
            let loose = solve(&format!("{history}:accuracy=1e-2:delay=0.025"), precision)?;
            assert!(counter(&loose, size) < counter(&tight, size) && tight.report().history_error.is_none());
            let report = loose.report();
            let error = (loose.probes()[0].velocity[0] - direct.probes()[0].velocity[0]).abs() / report.speed;
            let audited = report.history_error.unwrap();
            assert!(error <= report.error_estimate && audited < 0.1, "{history}: {error:e}, {report:?}");
        }
    }
    Ok(())
}

#[test]
fn conformance_takes_a_tolerance() {
    fn check<T: Real>() {
        let options = HistoryOptions::new().accuracy(1e-3);
        let sums = move |potential| SumOfExponentials::<T>::with_options(potential, options);
        conformance::history_within(1e-2, sums).assert_passed();
        conformance::history_within(1e-2, move |potential| Fourier::<T>::with_options(potential, options))
            .assert_passed();
        assert!(!conformance::history_within(1e-5, sums).passed());
        assert!(!conformance::history_within(f64::NAN, sums).passed());
    }
    check::<f64>();
    check::<f32>();
}

#[test]
fn wrong_options_are_refused() {
    for (history, cause) in [
        ("soe:accuracy=0", "`accuracy` cannot be"),
        ("fourier:accuracy=nan", "`accuracy` cannot be"),
        ("soe:delay=-1", "`delay` cannot be"),
        ("fourier:delay=1e-12", "too many modes"),
        ("soe:dealy=1", "did you mean `delay`"),
        ("soe:delay=soon", "give a number"),
        ("direct:delay=1", "write `direct`"),
    ] {
        let error = solve(history, Precision::F64).err().unwrap();
        assert!(error.is_input() && error.to_string().contains(cause), "{history}: {error}");
    }
}
