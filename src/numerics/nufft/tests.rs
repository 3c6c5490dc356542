use std::f64::consts::TAU;

use super::*;

#[test]
fn a_filtered_round_trip_matches_the_plain_sums() {
    let periods = [2.0, 1.0];
    let highest = [30, 15];
    let accuracy = 1e-10f64;
    let plan = Nufft::new(periods, highest, accuracy);
    let points: Vec<Complex> =
        (0..12).map(|index| Complex::new((index as f64 * 0.73) % 2.0, (index as f64 * 0.331) % 1.0)).collect();
    let strengths: Vec<Complex> = (0..12).map(|index| Complex::cis(index as f64)).collect();
    let wave = |x: usize, y: usize| Complex::new((x as f64 - 30.0) * TAU / 2.0, (y as f64 - 15.0) * TAU);
    let filter = |x, y| accuracy.powf(wave(x, y).norm_sqr() / (15.0 * TAU).powi(2)) / 100.0;
    let scattered = plan.scatter(points.iter().copied());
    let modes = plan.analyse(&scattered, &strengths);
    let fast = plan.synthesise(&scattered, |x, line| {
        line.iter_mut().enumerate().for_each(|(y, mode)| *mode = modes[31 * x + y] * filter(x, y))
    });
    for (target, fast) in points.iter().zip(fast) {
        let term = |(x, y)| -> Complex {
            let phase = |source: &Complex| Complex::cis((wave(x, y).conj() * (target - source)).re);
            points.iter().zip(&strengths).map(|(source, strength)| filter(x, y) * strength * phase(source)).sum()
        };
        let plain: Complex = (0..61).flat_map(|x| (0..31).map(move |y| (x, y))).map(term).sum();
        assert!((fast - plain).norm() < accuracy, "{fast} against {plain}");
    }
}
