//! A disk that spins at any rate w(t), by its Bessel series.

use std::sync::LazyLock;

pub const RADIUS: f64 = 0.5;
pub const VISCOSITY: f64 = 0.1;

/// The positive zeros j_n of J₁, by Newton's method from McMahon's estimate.
static ZEROS: LazyLock<Vec<f64>> = LazyLock::new(|| {
    let newton = |x: f64, _| x - libm::j1(x) / (libm::j0(x) - libm::j1(x) / x);
    (1..=400).map(|index| (0..6).fold((f64::from(index) + 0.25) * std::f64::consts::PI, newton)).collect()
});

/// The speed at `radius`, an `age` after the wall began to turn at unit rate:
/// r + 2R Σ J₁(j_n r/R) e^(−ν j_n² age/R²) / (j_n J₀(j_n)). It is right for ages from 1e-4 on.
pub fn after_jump(radius: f64, age: f64) -> f64 {
    let fade = |zero: f64| (-VISCOSITY * (zero / RADIUS).powi(2) * age).exp();
    let terms = ZEROS.iter().take_while(|zero| fade(**zero) > 1e-20);
    radius
        + 2.0
            * RADIUS
            * terms.map(|&zero| libm::j1(zero * radius / RADIUS) / (zero * libm::j0(zero)) * fade(zero)).sum::<f64>()
}

/// The speed at `radius` and `time` for a `spin` that is smooth between `cuts`, which lie close enough to resolve it.
///
/// It is ∫ w(t − a) ∂U/∂a da over the ages a, where U is [`after_jump`]. Up to 0.25 from the centre, nothing is felt
/// before the age 2e-3.
pub fn speed(radius: f64, time: f64, spin: impl Fn(f64) -> f64, cuts: &[f64]) -> f64 {
    const YOUNGEST: f64 = 2e-3;
    let rates: Vec<f64> = ZEROS[..200].iter().map(|zero| VISCOSITY * (zero / RADIUS).powi(2)).collect();
    let weight =
        |(&zero, rate): (&f64, &f64)| -2.0 * RADIUS * rate * libm::j1(zero * radius / RADIUS) / (zero * libm::j0(zero));
    let weights: Vec<f64> = ZEROS.iter().zip(&rates).map(weight).collect();
    let response = |age: f64| -> f64 {
        let terms = rates.iter().zip(&weights).take_while(|(rate, _)| *rate * age < 50.0);
        terms.map(|(rate, weight)| weight * (-rate * age).exp()).sum()
    };
    let geometric = std::iter::successors(Some(YOUNGEST), |age| Some(1.1 * age)).take_while(|age| *age < time);
    let mut ages: Vec<f64> = cuts.iter().map(|cut| time - cut).filter(|age| (YOUNGEST..time).contains(age)).collect();
    ages.extend(geometric.chain([time]));
    ages.sort_by(f64::total_cmp);
    let rule = bilby::GaussLegendre::new(12).unwrap();
    ages.windows(2).map(|ends| rule.rule().integrate(ends[0], ends[1], |age| spin(time - age) * response(age))).sum()
}

/// The text of a case whose wall turns at the rate `w`, which `definition` gives, with a probe at 0.25.
pub fn case(end_time: f64, definition: &str) -> String {
    format!(
        "viscosity = {VISCOSITY}\nend_time = {end_time:?}\nprobes = [[0.25, 0]]\n[define]\nw = {definition}\n\
         [[boundary]]\nshape = 'circle'\nradius = {RADIUS}\nvelocity = ['-y*w', 'x*w']\n"
    )
}

#[test]
fn the_two_forms_of_the_series_agree() {
    let by_integral = speed(0.25, 1.0, |time| f64::from(time > 0.3), &[0.3]);
    approx::assert_abs_diff_eq!(by_integral, after_jump(0.25, 0.7), epsilon = 1e-13);
}
