use std::f64::consts::{FRAC_PI_2, TAU};

use super::tests::{BLOB, evenly, polar, refusal, rounded, uniform};
use super::*;

/// A NACA section of four digits, with its greatest camber at 0.4.
#[derive(Clone, Copy, Debug)]
struct Section {
    thickness: f64,
    camber: f64,
    is_blunt: bool,
}

impl Section {
    /// The point at x = root², on the upper side if `root` is positive.
    fn at(self, root: f64) -> [f64; 2] {
        let x = root * root;
        let last = if self.is_blunt { 0.1015 } else { 0.1036 };
        let profile = 0.2969 * root.abs() - x * (0.126 + x * (0.3516 - x * (0.2843 - x * last)));
        let half = 5.0 * self.thickness * profile * root.signum();
        let bend = self.camber / if x < 0.4 { 0.16 } else { 0.36 };
        let slope = (2.0 * bend * (0.4 - x)).atan();
        [x - half * slope.sin(), self.camber - bend * (x - 0.4).powi(2) + half * slope.cos()]
    }

    /// In Selig's order, with cosine spacing and this many steps on each `side`.
    fn points(self, side: i32) -> Vec<[f64; 2]> {
        (-side..=side).map(|index| self.at(-(FRAC_PI_2 * f64::from(index) / f64::from(side)).sin())).collect()
    }
}

const NACA_0012: Section = Section { thickness: 0.12, camber: 0.0, is_blunt: false };

fn place<T: Real>(curve: &Sampled<T>, parameter: T) -> Complex {
    let [x, y] = [0, 1].map(|axis| curve.position(parameter)[axis].as_f64() + curve.anchor()[axis].as_f64());
    Complex::new(x, y)
}

fn distance(point: Complex, polygon: &[[f64; 2]]) -> f64 {
    let to_side = |(&[x, y], &[next_x, next_y]): (&[f64; 2], &[f64; 2])| {
        let side = Complex::new(next_x - x, next_y - y);
        let offset = point - Complex::new(x, y);
        (offset - side * ((offset * side.conj()).re / (side.norm_sqr() + 1e-300)).clamp(0.0, 1.0)).norm_sqr()
    };
    polygon.iter().zip(polygon.iter().cycle().skip(1)).map(to_side).fold(f64::INFINITY, f64::min).sqrt()
}

fn trace<T: Real>(curve: &Sampled<T>, count: usize) -> Vec<[f64; 2]> {
    (0..count).map(|index| place(curve, T::of(TAU * index as f64 / count as f64))).map(|z| [z.re, z.im]).collect()
}

/// The greatest distance from the curve to a fine polygon on the `truth`.
fn error<T: Real>(curve: &Sampled<T>, truth: &[[f64; 2]]) -> f64 {
    trace(curve, 400).iter().map(|&[x, y]| distance(Complex::new(x, y), truth)).fold(0.0, f64::max)
}

fn fit_with(points: &[[f64; 2]], smoothing: Option<f64>, corners: Option<Vec<usize>>) -> Sampled {
    Sampled::with_options(points, &FitOptions { smoothing, corners }, &|index| index.to_string()).unwrap()
}

#[test]
fn airfoils_keep_their_edges_and_their_shape() {
    for (thickness, camber) in [(0.12, 0.0), (0.15, 0.04)] {
        for is_blunt in [false, true] {
            let section = Section { thickness, camber, is_blunt };
            let truth = section.points(2000);
            for (side, decimals, bound) in [(15, 4, 3e-4), (15, 6, 2e-4), (30, 5, 3e-5), (100, 4, 1e-4), (100, 6, 4e-6)]
            {
                let curve = Sampled::new(&rounded(&section.points(side), decimals)).unwrap();
                let error = error(&curve, &truth);
                assert!(error < bound && error < 4.0 * curve.doubt(), "{section:?} {side} {decimals}: {error:e}");
                assert_eq!(curve.corners().len(), 1 + usize::from(is_blunt), "{section:?} {side} {decimals}");
                let edge = [section.at(1.0), section.at(-1.0)];
                assert!(curve.corners().iter().all(|&corner| distance(place(&curve, corner), &edge) < 1e-4));
            }
        }
    }
}

#[test]
fn an_airfoil_in_single_precision_keeps_its_edge() {
    let points: Vec<_> = NACA_0012.points(50).iter().map(|point| point.map(|value| value as f32)).collect();
    let curve = Sampled::new(&points).unwrap();
    assert!(curve.corners() == [0.0] && error(&curve, &NACA_0012.points(2000)) < 2e-6);
}

#[test]
fn corners_are_rounded_off_within_the_smoothing() {
    let points = rounded(&NACA_0012.points(30), 6);
    for smoothing in [2e-3, 1e-2] {
        let curve = fit_with(&points, Some(smoothing), Some(Vec::new()));
        let wall = trace(&curve, 4000);
        let moved = points.iter().map(|&[x, y]| distance(Complex::new(x, y), &wall)).fold(0.0, f64::max);
        assert!(curve.corners().is_empty());
        assert!((0.5 * smoothing..smoothing).contains(&moved) && (curve.misfit() / moved - 1.0).abs() < 0.01);
    }
}

#[test]
fn named_corners_are_kept_however_shallow() {
    let points = evenly(|s| polar(1.0, s), 40);
    let polygon = fit_with(&points, None, Some((0..40).collect()));
    assert!(polygon.corners().len() == 40 && error(&polygon, &points) < 1e-14);
}

/// The pixels that a curve passes through, stepping along the axes or else diagonally too.
fn pixels(truth: &[[f64; 2]], has_diagonals: bool) -> Vec<[f64; 2]> {
    let mut all = rounded(truth, 0);
    all.dedup();
    let mut chain = vec![all[0]];
    for pair in all[1..].windows(2) {
        if !has_diagonals || (0..2).any(|axis| (pair[1][axis] - chain[chain.len() - 1][axis]).abs() > 1.5) {
            chain.push(pair[0]);
        }
    }
    chain
}

#[test]
fn pixel_steps_and_clicks_are_smoothed() {
    for radius in [12.0, 40.0] {
        let truth: Vec<_> = evenly(BLOB, 4000).iter().map(|point| point.map(|value| radius * value + 0.3)).collect();
        for (has_diagonals, pixel) in [(false, 1.0), (true, 1.0), (true, 0.65)] {
            let scaled = |points: &[[f64; 2]]| points.iter().map(|point| point.map(|x| pixel * x)).collect::<Vec<_>>();
            let curve = Sampled::new(&scaled(&pixels(&truth, has_diagonals))).unwrap();
            let error = error(&curve, &scaled(&truth));
            assert!(curve.corners().is_empty() && error < 0.8 * pixel, "{radius} {has_diagonals}: {error}");
        }
    }
    for (count, seed) in [(30, 1), (50, 2), (80, 3), (150, 4), (5000, 5)] {
        let noise = uniform(seed, 2 * count);
        let click = |(point, noise): (&[f64; 2], &[f64])| [0, 1].map(|axis| point[axis] + 0.03 * (noise[axis] - 0.5));
        let clicks: Vec<_> = evenly(BLOB, count).iter().zip(noise.chunks(2)).map(click).collect();
        if count > 1000 {
            // Noise that is far above the spacing hides the order.
            assert!(refusal(&clicks).contains("set `smoothing` if the cause is noise"));
            continue;
        }
        let curve = Sampled::new(&clicks).unwrap();
        let error = error(&curve, &evenly(BLOB, 2000));
        assert!(curve.corners().is_empty() && error < 0.03, "{count}: {error}");
    }
}

#[test]
fn a_rectangle_with_fillets_is_smooth_and_has_straight_sides() {
    let rectangle = |steps: u32| -> Vec<[f64; 2]> {
        let centers = [[4.9, 0.4], [-4.9, 0.4], [-4.9, -0.4], [4.9, -0.4]].into_iter().zip(0..);
        let fillet = |([x, y], quarter): ([f64; 2], u32)| {
            let angles =
                (0..=steps).map(move |step| FRAC_PI_2 * (f64::from(quarter) + f64::from(step) / f64::from(steps)));
            angles.map(move |angle| [x + 0.1 * angle.cos(), y + 0.1 * angle.sin()])
        };
        centers.flat_map(fillet).collect()
    };
    for steps in [8, 30] {
        let curve = Sampled::new(&rounded(&rectangle(steps), 6)).unwrap();
        let error = error(&curve, &rectangle(500));
        assert!(curve.corners().is_empty() && error < 1.5e-3, "{steps}: {error:e}");
    }
}

#[test]
fn straight_sides_between_named_corners_need_only_their_ends() {
    let channel = |steps: u32| -> Vec<[f64; 2]> {
        let shares = (0..=steps).map(|step| f64::from(step) / f64::from(steps));
        let bump = shares.map(|share| [1.0 + share, 0.2 * (0.5 * TAU * share).sin()]);
        bump.chain([[4.0, 0.0], [4.0, 1.0], [0.0, 1.0], [0.0, 0.0]]).collect()
    };
    let options = FitOptions { smoothing: None, corners: Some(vec![0, 20, 21, 22, 23, 24]) };
    let curve = Sampled::with_options(&rounded(&channel(20), 6), &options, &|index| index.to_string()).unwrap();
    assert!(curve.corners().len() == 6 && error(&curve, &channel(2000)) < 3e-6, "{:?}", curve.corners());
}

#[test]
fn an_outline_that_crosses_itself_is_refused() {
    assert!(refusal(&[[0.0, 0.0], [1.0, 1.1], [1.0, 0.0], [0.0, 0.9]]).contains("crosses itself"));
}

#[test]
fn the_order_of_sorted_points_is_recovered_or_not_claimed() {
    let cambered = Section { thickness: 0.09, camber: 0.04, is_blunt: true };
    for points in [evenly(BLOB, 90), cambered.points(30), evenly(|s| [(s + 0.1).cos(), 0.02 * (s + 0.1).sin()], 40)] {
        let mut sorted: Vec<usize> = (0..points.len()).collect();
        sorted.sort_by(|&left, &right| points[left][0].total_cmp(&points[right][0]));
        let order = recover_order(&sorted.iter().map(|&index| points[index]).collect::<Vec<_>>()).unwrap();
        let steps = order.windows(2).map(|pair| sorted[pair[0]].abs_diff(sorted[pair[1]]));
        assert!(order.len() == points.len() && steps.into_iter().all(|step| step == 1 || step == points.len() - 1));
    }
    let cloud: Vec<_> = uniform(5, 100).iter().zip(0..).map(|(&y, x)| [0.01 * f64::from(x), y]).collect();
    assert_eq!(recover_order(&cloud), None);
}
