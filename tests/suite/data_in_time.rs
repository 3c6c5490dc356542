//! Pulses, jumps and measured series: nothing that the data does in time goes unseen.

use std::f64::consts::PI;
use std::fmt::Write;

use approx::assert_abs_diff_eq;
use mixpot::boundary::Circle;
use mixpot::{Case, Error, Precision, Problem, Settings, Solution, Wall};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::disk::{self, RADIUS, VISCOSITY};

fn problem(text: &str) -> Problem {
    Case::parse(text, ".").unwrap().problem
}

fn solve(text: &str) -> Solution {
    problem(text).solve(&Settings::new()).unwrap()
}

/// Checks the first probe against twice the tolerance, for data that reaches `speed`.
#[track_caller]
fn assert_meets(solution: &Solution, exact: f64, speed: f64) {
    let report = solution.report();
    let error = (solution.probes()[0].velocity[1] - exact).abs() / speed;
    assert!(error < 2.0 * report.settings.tolerance.unwrap() && report.warnings.is_empty(), "{error:e}: {report:?}");
}

fn spinning(spin: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Problem {
    let wall = Wall::curve(Circle::new([0.0; 2], RADIUS).unwrap())
        .velocity(move |[x, y], time| [-y * spin(time), x * spin(time)]);
    Problem::interior().viscosity(VISCOSITY).wall(wall).probes([[0.25, 0.0]])
}

#[test]
fn pulses_and_switches_in_formulas_give_the_bessel_series() {
    for (end_time, spin, exact) in [
        (128.0, "max(0, 1 - (sin(pi*(t - 0.5))/0.15)^2)^4", 4.580_991_022_3e-3),
        (1.0, "t^4 + exp(-((t - 0.9013)/3e-4)^2)", 1.075_276_374_1e-1),
        (100.0, "min(1, max(0, (t - 99)*1e300))*min(1, max(0, (99.05 - t)*1e300))", 3.615_338_384_6e-4),
        (1.0, "max(0, 1 - ((t - 0.9213)*700)^2)^4", 1.075_678_929_3e-3),
        (1.0, "(1 + sign(t - 0.3))/2", 2.438_317_205_7e-1),
        (1.0, "if(t < 0.3, 0, 1 + 0*sqrt(t - 0.3))", 2.438_317_205_7e-1),
        (1.0, "(1 + tanh((t - 0.3)*1e200))/2", 2.438_317_205_7e-1),
        (1.0, "step((t - 0.3)*(2 + x))", 2.438_317_205_7e-1),
    ] {
        assert_meets(&solve(&disk::case(end_time, &format!("'{spin}'"))), exact, RADIUS);
    }
}

#[test]
fn steps_that_are_graded_toward_a_jump_are_not_all_kept() {
    let solution =
        problem(&disk::case(1.0, "'t > 0.999'")).solve(&Settings::new().tolerance(1e-11).audit(true)).unwrap();
    let report = solution.report();
    let (_, kept) = report.history_usage.counters.iter().find(|(name, _)| name == "slabs").unwrap();
    assert!(1.5 * kept < report.steps as f64 && report.history_error.unwrap() < 1e-11, "{report:?}");
}

#[test]
fn data_that_fails_for_a_moment_is_refused() {
    let outcome = problem(&disk::case(1.0, "'sqrt(abs(t - 0.7013) - 1e-6)'")).solve(&Settings::new());
    assert!(matches!(outcome, Err(Error::NotFinite { .. })), "{outcome:?}");
}

#[test]
fn an_output_at_a_jump_is_the_limit_from_before() {
    let times = (1..=100).map(|index| f64::from(index) / 100.0);
    let formula = problem(&disk::case(1.0, "'min(1, max(0, (t - 0.3)*1e300))'"));
    for problem in [formula, spinning(|time| f64::from(time >= 0.3))] {
        let solution = problem.record_at(times.clone()).solve(&Settings::new()).unwrap();
        let torque = |record: usize| solution.records()[record].loads[0].torque[2];
        assert_eq!((solution.records()[29].time, torque(29)), (0.3, 0.0));
        assert_abs_diff_eq!(torque(30), -1.170_083_59, epsilon = 1e-6);
        assert_eq!(solution.report().warnings, [""; 0]);
    }
}

const BODY: &str = "[[boundary]]\nshape = 'circle'\nradius = 0.5\n";

#[test]
fn a_stream_that_jumps_at_an_output_has_not_yet_begun() {
    let case = |stream: &str| {
        format!("region = 'exterior'\nend_time = 1\nprobes = [[0.7, 0.2]]\nstream = ['{stream}', 0]\n{BODY}")
    };
    let late = problem(&case("t >= 0.3")).record_at([0.3]).solve(&Settings::new()).unwrap();
    assert_eq!((late.records()[0].probes[0].velocity, late.records()[0].loads[0].force), ([0.0; 3], [0.0; 3]));
    let early = problem(&case("1")).end_time(0.7).solve(&Settings::new()).unwrap();
    assert_abs_diff_eq!(late.probes()[0].velocity[0], early.probes()[0].velocity[0], epsilon = 2e-8);
}

#[test]
fn a_pulse_of_the_stream_is_one_of_the_wall_seen_from_the_body() {
    let pulse = "exp(-((t - 0.9013)/2e-4)^2)";
    let top = "region = 'exterior'\nend_time = 1\nprobes = [[0, 0.6]]\n";
    let swept = solve(&format!("{top}stream = ['{pulse}', 0]\n{BODY}"));
    let moved = solve(&format!("{top}{BODY}velocity = ['-{pulse}', 0]"));
    assert!(moved.probes()[0].velocity[0].abs() > 1e-5);
    assert_abs_diff_eq!(swept.probes()[0].velocity[0], moved.probes()[0].velocity[0], epsilon = 4e-8);
}

#[test]
fn a_pulse_of_the_force_is_seen() {
    // The force w′(t) (−y, x) turns all the fluid at the rate w, and the wall holds it back as one at the rate −w would.
    let pulse = "((0.8123 < t)*(t < 0.81231)*1e5)";
    let text =
        format!("viscosity = 0.1\nend_time = 1\nprobes = [[0.25, 0]]\nforce = ['-y*{pulse}', 'x*{pulse}']\n{BODY}");
    let ramp = |time: f64| (1e5 * (time - 0.8123)).clamp(0.0, 1.0);
    let exact = 0.25 - disk::speed(0.25, 1.0, ramp, &[0.8123, 0.81231]);
    assert_meets(&problem(&text).solve(&Settings::new().tolerance(1e-6)).unwrap(), exact, RADIUS);
    let push = |time: f64| if 0.8123 < time && time < 0.81231 { 1e5 } else { 0.0 };
    let closure = spinning(|_| 0.0).force(move |[x, y], time| [-y * push(time), x * push(time)]);
    assert_meets(
        &closure.break_times([0.8123, 0.81231]).solve(&Settings::new().tolerance(1e-6)).unwrap(),
        exact,
        RADIUS,
    );
}

#[test]
fn a_pulse_that_travels_along_the_wall_is_seen() {
    // Only the mean of the wall's speed round the circle turns the centre, where the vorticity is twice the spin.
    let text = disk::case(1.0, "'exp(-((t - 0.7013 - 2e-4*x)/1e-4)^2)'").replace("[[0.25, 0]]", "[[0, 0]]");
    let solution = problem(&text).solve(&Settings::new().tolerance(1e-7)).unwrap();
    let at =
        |time: f64, node: i32| (-((time - 0.7013 - 1e-4 * (PI * f64::from(node) / 16.0).cos()) / 1e-4).powi(2)).exp();
    let mean = |time: f64| (0..32).map(|node| at(time, node)).sum::<f64>() / 32.0;
    let cuts: Vec<f64> = (-10..=10).map(|index| 0.7013 + 1e-4 * f64::from(index)).collect();
    assert_abs_diff_eq!(solution.probes()[0].vorticity[2], 2e6 * disk::speed(1e-6, 1.0, mean, &cuts), epsilon = 1e-6);
}

#[test]
fn equal_steps_that_miss_a_pulse_say_so() {
    for spin in ["'exp(-((t - 0.9013)/3e-4)^2)'", "'t^4 + (0.9013 < t)*(t < 0.9014)'"] {
        let solution = problem(&disk::case(1.0, spin)).solve(&Settings::new().steps(16).tolerance(1e-4)).unwrap();
        assert!(solution.report().warnings.concat().contains("take more steps"), "{:?}", solution.report());
    }
}

#[test]
fn closures_are_sampled_off_the_lattice_and_can_be_described() {
    let train = |time: f64| (1.0 - ((PI * (time - 0.5)).sin() / 0.15).powi(2)).max(0.0).powi(4);
    assert_meets(&spinning(train).end_time(128.0).solve(&Settings::new()).unwrap(), 4.580_991_022_3e-3, RADIUS);
    let window = spinning(|time| f64::from(0.9013 < time && time < 0.90131)).break_times([0.9013, 0.90131]);
    let exact = disk::after_jump(0.25, 1.0 - 0.9013) - disk::after_jump(0.25, 1.0 - 0.90131);
    assert_meets(&window.solve(&Settings::new()).unwrap(), exact, RADIUS);
    let pulse = spinning(|time| time.powi(4) + (-((time - 0.9013) / 3e-4).powi(2)).exp()).longest_step(1e-3);
    let solution = pulse.solve(&Settings::new()).unwrap();
    assert_meets(&solution, 1.075_276_374_1e-1, RADIUS);
    assert!(solution.report().steps >= 1000);
}

#[test]
fn what_one_sample_of_a_closure_saw_is_kept() {
    // The first look at the data falls into this window, which is far narrower than any other sample's reach.
    let middle = 0.618_033_988_749_895;
    let window = spinning(move |time| f64::from((time - middle).abs() < 1e-5));
    let exact = disk::after_jump(0.25, 1.0 - middle + 1e-5) - disk::after_jump(0.25, 1.0 - middle - 1e-5);
    assert_meets(&window.solve(&Settings::new()).unwrap(), exact, RADIUS);
}

#[test]
fn time_zero_holds_the_initial_velocity() {
    let text = format!("viscosity = 0.1\nend_time = 1\ninitial = ['-y', 'x']\nprobes = [[0.25, 0]]\n{BODY}");
    let solution = problem(&text).record_at([0.0]).solve(&Settings::new()).unwrap();
    let start = &solution.records()[0];
    assert_abs_diff_eq!(start.probes[0].velocity[1], 0.25, epsilon = 1e-8);
    assert_abs_diff_eq!(start.loads[0].torque[2], 0.0, epsilon = 1e-7);
    let ball = problem(
        "end_time = 1\nprobes = [[0.1, 0, 0]]\n[[boundary]]\nshape = 'sphere'\nradius = 1\nvelocity = ['-y', 'x', 0]",
    );
    let solution = ball.record_at([0.0]).solve(&Settings::new().tolerance(1e-2)).unwrap();
    assert_eq!((solution.records()[0].probes[0].velocity, solution.records()[0].loads[0].torque), ([0.0; 3], [0.0; 3]));
}

/// The case whose spin is a table of `rows`, with more `keys`.
fn with_table(rows: &[[f64; 2]], keys: &str) -> mixpot::Result<Problem> {
    let folder = tempfile::tempdir().unwrap();
    let mut text = "time,omega\n".to_owned();
    rows.iter().for_each(|[time, value]| writeln!(text, "{time:?},{value:?}").unwrap());
    std::fs::write(folder.path().join("w.csv"), text).unwrap();
    Ok(Case::parse(&disk::case(1.0, &format!("{{ file = 'w.csv'{keys} }}")), folder.path())?.problem)
}

fn table_speed(rows: &[[f64; 2]]) -> f64 {
    let spin = |time: f64| {
        let next = rows.partition_point(|row| row[0] < time).clamp(1, rows.len() - 1);
        let [[start, from], [end, to]] = [rows[next - 1], rows[next]];
        from + (to - from) * (time - start) / (end - start)
    };
    disk::speed(0.25, 1.0, spin, &rows.iter().map(|row| row[0]).collect::<Vec<_>>())
}

#[test]
fn a_thousand_noisy_rows_take_a_few_steps_each_and_share_their_operators() {
    let row = |index: i32| {
        [f64::from(index) / 1000.0, (f64::from(index) / 640.0).sin() + 0.01 * f64::from(index * index).sin()]
    };
    let rows: Vec<[f64; 2]> = (0..=1000).map(row).collect();
    let solution = with_table(&rows, "").unwrap().solve(&Settings::new()).unwrap();
    assert_meets(&solution, table_speed(&rows), RADIUS);
    let report = solution.report();
    assert!(report.steps < 12_000 && report.costs.preparations < 60, "{report:?}");
}

#[test]
fn tables_may_be_splines_or_periodic_and_must_cover_the_run() {
    let cubic: Vec<[f64; 2]> = [0.0, 0.2, 0.3, 0.7, 1.0].map(|time: f64| [time, time.powi(3)]).to_vec();
    let spline = with_table(&cubic, ", interpolation = 'spline'").unwrap().solve(&Settings::new()).unwrap();
    assert_meets(&spline, disk::speed(0.25, 1.0, |time| time.powi(3), &[]), RADIUS);
    let sawtooth =
        with_table(&[[0.0, 0.0], [0.3, 1.0]], ", period = '0.6/2'").unwrap().solve(&Settings::new()).unwrap();
    assert_meets(&sawtooth, disk::speed(0.25, 1.0, |time| time % 0.3 / 0.3, &[0.3, 0.6, 0.9]), RADIUS);
    let short = with_table(&cubic[..4], "").unwrap().solve(&Settings::new()).unwrap_err().to_string();
    assert!(short.contains("covers t = 0 to 0.7") && short.contains("period"), "{short}");
    assert!(with_table(&cubic, ", period = 0.5").unwrap_err().to_string().contains("more than the `period`"));
}

/// Something that happens to the spin at a time, and lasts about a width.
#[derive(Clone, Copy, Debug)]
struct Feature {
    kind: usize,
    time: f64,
    width: f64,
    height: f64,
}

/// The time from one pulse of a train to the next.
const PERIOD: f64 = 0.125;

impl Feature {
    fn formula(&self) -> String {
        let Self { kind, time, width, height } = self;
        let shapes = [
            format!("exp(-((t - {time})/{width})^2)"),
            format!("max(0, 1 - ((t - {time})/{width})^2)^4"),
            format!("({time} < t)*(t <= {time} + {width})"),
            format!("step(t - {time})"),
            format!("(mod(t - {time}, {PERIOD}) < {width})"),
            format!("exp(-(sin(pi*(t - {time})/{PERIOD})*{PERIOD}/pi/{width})^2)"),
            format!("1/(1 + ((t - {time})/{width})^2)"),
        ];
        format!("({height})*{}", shapes[*kind])
    }

    fn value(&self, time: f64) -> f64 {
        let since = time - self.time;
        let scaled = since / self.width;
        let shapes = [
            (-scaled * scaled).exp(),
            (1.0 - scaled * scaled).max(0.0).powi(4),
            f64::from(0.0 < scaled && scaled <= 1.0),
            f64::from(since > 0.0),
            f64::from(since.rem_euclid(PERIOD) < self.width),
            (-((PI * since / PERIOD).sin() * PERIOD / PI / self.width).powi(2)).exp(),
            1.0 / (1.0 + scaled * scaled),
        ];
        self.height * shapes[self.kind]
    }

    fn cuts(self) -> impl Iterator<Item = f64> {
        let repeats = if matches!(self.kind, 4 | 5) { -8..=8 } else { 0..=0 };
        let offsets = (-1..40).flat_map(|power| [-1.0, 0.0, 1.0].map(|side| side * 1.5f64.powi(power)));
        repeats.flat_map(move |repeat| {
            offsets.clone().map(move |offset| self.time + f64::from(repeat) * PERIOD + offset * self.width)
        })
    }
}

fn feature() -> impl Strategy<Value = Feature> {
    (0..7usize, 0.05..0.98, -6.0..-1.5, -4.0..0.0, any::<bool>()).prop_map(|(kind, time, width, height, is_up)| {
        Feature { kind, time, width: 10f64.powf(width), height: 10f64.powf(height) * if is_up { 1.0 } else { -1.0 } }
    })
}

fn settings() -> impl Strategy<Value = Settings> {
    let double = (3..=10).prop_map(|digits| Settings::new().tolerance(0.1f64.powi(digits)));
    prop_oneof![4 => double, 1 => Just(Settings::new().precision(Precision::F32))]
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(11), failure_persistence: None, max_shrink_iters: 0, ..ProptestConfig::with_cases(32) })]

    #[test]
    fn random_formulas_meet_twice_the_tolerance(features in prop::collection::vec(feature(), 1..=3), ramp in 0..=1, settings in settings()) {
        let formulas: Vec<String> = features.iter().map(Feature::formula).collect();
        let text = disk::case(1.0, &format!("'{ramp}*t^4 + {}'", formulas.join(" + ")));
        let spin = |time: f64| f64::from(ramp) * time.powi(4) + features.iter().map(|feature| feature.value(time)).sum::<f64>();
        let cuts: Vec<f64> = features.iter().copied().flat_map(Feature::cuts).chain([1.0]).collect();
        let fastest = cuts.iter().filter(|time| (0.0..=1.0).contains(*time)).map(|time| spin(*time).abs()).fold(0.0, f64::max);
        assert_meets(&problem(&text).solve(&settings).unwrap(), disk::speed(0.25, 1.0, spin, &cuts), RADIUS * fastest);
    }

    #[test]
    fn random_tables_meet_twice_the_tolerance(features in prop::collection::vec(feature(), 1..=3), settings in settings()) {
        // Spikes, ramps and jumps, each in a fifth of the run of its own.
        let mut rows = vec![[0.0, 0.0]];
        for (index, Feature { kind, time, width, height }) in features.into_iter().enumerate() {
            let start = 0.2 * (4 - index) as f64 + 0.1 * time;
            let rise = if kind % 2 == 0 { 0.0 } else { width };
            rows.splice(1..1, [[start, 0.0], [start + rise, height], [start + rise + width, 0.0]]);
        }
        rows.push([1.0, 0.0]);
        let fastest = rows.iter().map(|row| row[1].abs()).fold(0.0, f64::max);
        assert_meets(&with_table(&rows, "").unwrap().solve(&settings).unwrap(), table_speed(&rows), RADIUS * fastest);
    }
}
