//! Navier-Stokes flows with published figures, on two threads. Each takes minutes, or more.

use mixpot::{Record, Result, Solution};

use crate::case;

/// The records of the loads, which cover the last two or three periods.
const RECORDS: usize = 400;

fn solve(name: &str, recorded_share: f64) -> Result<Solution> {
    let case = case(name)?;
    let end = case.end_time();
    let times = (0..RECORDS).map(|record| end * (1.0 - recorded_share * record as f64 / RECORDS as f64));
    let solution = case.problem.record_at(times).solve(&case.settings.threads(2))?;
    let report = solution.report();
    let spacing = report.settings.spacing.unwrap_or_default();
    println!(
        "\n{name}: spacing {spacing:.4}, {} steps, {:.0} s, warnings {:?}",
        report.steps, report.seconds, report.warnings
    );
    Ok(solution)
}

fn show(quantity: &str, found: f64, published: f64) {
    println!("  {quantity}: {found:.5} (published {published})");
}

/// The last whole period of the lift.
struct SheddingPeriod {
    length: f64,
    drags: Vec<f64>,
    lifts: Vec<f64>,
}

impl SheddingPeriod {
    /// For the last wall, whose forces are coefficients after this `factor`.
    fn new(records: &[Record], factor: f64) -> Self {
        let force = |record: &Record, axis: usize| factor * record.loads[record.loads.len() - 1].force[axis];
        let rising = records.windows(2).filter(|pair| force(&pair[0], 1) <= 0.0 && force(&pair[1], 1) > 0.0);
        let zero = |pair: &[Record]| {
            pair[0].time + (pair[1].time - pair[0].time) / (1.0 - force(&pair[1], 1) / force(&pair[0], 1))
        };
        let zeros: Vec<f64> = rising.map(zero).collect();
        let &[start, end] = zeros.last_chunk().expect("the flow sheds for a whole period");
        let within = |axis: usize| {
            records
                .iter()
                .filter(|record| (start..end).contains(&record.time))
                .map(|record| force(record, axis))
                .collect()
        };
        Self { length: end - start, drags: within(0), lifts: within(1) }
    }
}

fn greatest(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::MIN, f64::max)
}

pub fn cylinders() -> Result<()> {
    let steady = solve("cylinder-40", 0.0)?;
    show("drag", 2.0 * steady.loads()[0].force[0], 1.493);
    let axis: Vec<[f64; 2]> = (0..3000).map(|point| [1.0 + 0.001 * f64::from(point), 0.0]).collect();
    let reversed = steady.flow().sample(&axis)?.into_iter().filter(|sample| sample.velocity[0] < 0.0);
    show("wake length", reversed.map(|sample| sample.position[0] - 0.5).fold(0.0, f64::max), 2.236);

    let period = SheddingPeriod::new(solve("cylinder-100", 0.22)?.records(), 2.0);
    show("Strouhal number", 1.0 / period.length, 0.1648);
    show("mean drag", period.drags.iter().sum::<f64>() / period.drags.len() as f64, 1.319);
    show("lift amplitude", greatest(&period.lifts), 0.319);
    Ok(())
}

pub fn cavity() -> Result<()> {
    let solution = solve("cavity-100", 0.0)?;
    show("least u", solution.probes()[0].velocity[0], -0.2140424);
    show("greatest v", solution.probes()[1].velocity[1], 0.1795728);
    show("least v", solution.probes()[2].velocity[1], -0.253803);
    Ok(())
}

pub fn channels() -> Result<()> {
    /// 2/(Ū²D) for a mean speed of 1.
    const FACTOR: f64 = 20.0;
    let steady = solve("schafer-turek-1", 0.0)?;
    let [drag, lift, _] = steady.loads()[1].force.map(|force| FACTOR * force / 0.04);
    show("drag", drag, 5.579535);
    show("lift", lift, 0.010619);
    show("pressure drop", steady.probes()[0].pressure - steady.probes()[1].pressure, 0.11752);

    let period = SheddingPeriod::new(solve("schafer-turek-2", 0.15)?.records(), FACTOR);
    show("largest drag", greatest(&period.drags), 3.2274);
    show("largest lift", greatest(&period.lifts), 0.9866);
    show("Strouhal number", 0.1 / period.length, 0.3018);
    Ok(())
}
