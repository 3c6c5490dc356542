//! Ranges of values, their ticks and the ticks' labels.

/// Beyond this the width of a padded range would overflow.
pub(super) const LARGEST_LEVEL: f64 = 1e300;
/// The room on either side of the data, as a share of its range.
const MARGIN: f64 = 0.05;
/// A logarithmic axis of fewer decades is labelled at round values, as a linear one is.
const SHORT_LOG_SPAN: f64 = 0.8;
/// Labels lose a common offset once they are so many spans from zero.
const OFFSET_SPANS: f64 = 1e3;

/// How values are spread along an axis.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum AxisScale {
    #[default]
    Linear,
    Log,
}

impl AxisScale {
    /// The coordinate in which the axis is even. It is not finite for a value that cannot be shown.
    pub(super) fn level(self, value: f64) -> f64 {
        match self {
            Self::Linear if value.abs() > LARGEST_LEVEL => f64::NAN,
            Self::Linear => value,
            Self::Log => value.log10(),
        }
    }
}

/// The marks along an axis, each at a fraction of its length.
#[derive(Clone, Debug, Default)]
pub(super) struct Ticks {
    pub title: String,
    pub labelled: Vec<(f64, String)>,
    pub minor: Vec<f64>,
}

/// A range of [levels](AxisScale::level).
#[derive(Clone, Copy, Debug)]
pub(super) struct PlotAxis {
    pub scale: AxisScale,
    pub low: f64,
    pub high: f64,
}

impl PlotAxis {
    pub fn linear(low: f64, high: f64) -> Self {
        Self { scale: AxisScale::Linear, low, high }
    }

    /// A range that holds the finite `levels` with a margin, and is never empty.
    pub fn around(scale: AxisScale, levels: impl Iterator<Item = f64>) -> Self {
        let mut finite = levels.filter(|level| level.is_finite());
        let [low, high] = match finite.next() {
            Some(first) => finite.fold([first; 2], |[low, high], level| [low.min(level), high.max(level)]),
            None => [0.0, 1.0],
        };
        // Data that differ by rounding alone get a range from their size, or failing that a unit one.
        let margin = match scale {
            AxisScale::Log if high - low < 1e-6 => 0.5,
            _ if high - low > 1e-13 * high.abs() + 1e-290 => MARGIN * (high - low),
            _ if high.abs() > 1e-280 => 0.1 * high.abs(),
            _ => 1.0,
        };
        Self { scale, low: low - margin, high: high + margin }
    }

    pub fn span(self) -> f64 {
        self.high - self.low
    }

    /// The same middle with another span.
    pub fn with_span(self, span: f64) -> Self {
        let extra = 0.5 * (span - self.span());
        Self { low: self.low - extra, high: self.high + extra, ..self }
    }

    pub fn fraction(self, level: f64) -> f64 {
        (level - self.low) / self.span()
    }

    /// Ticks at round values that cut the axis into no more than about `parts`.
    pub fn ticks(self, title: &str, parts: f64) -> Ticks {
        let parts = parts.max(2.0);
        let mut ticks = Ticks { title: title.to_owned(), ..Ticks::default() };
        match self.scale {
            AxisScale::Linear => self.linear_ticks(parts, &mut ticks),
            AxisScale::Log if self.span() < SHORT_LOG_SPAN => {
                let low = 10_f64.powf(self.low);
                let high = 10_f64.powf(self.high);
                let values = round_values(low, high, 0.7 * parts).values.into_iter();
                ticks.labelled = values.map(|value| (self.fraction(value.log10()), number(value))).collect();
            }
            AxisScale::Log => self.decade_ticks(parts, &mut ticks),
        }
        let inside = |fraction: &f64| (-1e-6..=1.0 + 1e-6).contains(fraction);
        ticks.labelled.retain(|(fraction, _)| inside(fraction));
        ticks.minor.retain(inside);
        ticks
    }

    /// A large offset and a power of ten go into the title, so that the labels stay short.
    fn linear_ticks(self, parts: f64, ticks: &mut Ticks) {
        let mut offset = 0.0;
        if self.low.abs() > OFFSET_SPANS * self.span() {
            let unit = 10_f64.powf(self.span().log10().ceil());
            offset = ((self.low + 0.5 * self.span()) / unit).round() * unit;
            let digits = (offset.abs() / unit).log10().max(0.0) as usize + 1;
            let sign = if offset > 0.0 { '−' } else { '+' };
            ticks.title = format!("{} {sign} {}", ticks.title, rounded(offset.abs(), digits));
        }
        let low = self.low - offset;
        let high = self.high - offset;
        let magnitude = low.abs().max(high.abs()).log10().floor() as i32;
        let power = if (-2..5).contains(&magnitude) { 0 } else { magnitude };
        if power != 0 {
            ticks.title = format!("{}  (×{})", ticks.title, power_of_ten(power));
        }
        let [low, high] = [low, high].map(|end| end / 10_f64.powi(power));
        let RoundValues { values, decimals } = round_values(low, high, parts);
        let label = |value: f64| ((value - low) / (high - low), format!("{value:.decimals$}").replace('-', "−"));
        ticks.labelled = values.into_iter().map(label).collect();
    }

    fn decade_ticks(self, parts: f64, ticks: &mut Ticks) {
        let stride = [1, 2, 3, 4, 5, 10, 20, 50].into_iter().find(|&stride| self.span() <= parts * f64::from(stride));
        let stride = stride.unwrap_or(100);
        let detailed = self.span() < 2.0;
        for power in self.low.floor() as i32..=self.high.ceil() as i32 {
            for digit in 1..if stride == 1 { 10 } else { 2 } {
                let level = f64::from(power) + f64::from(digit).log10();
                if detailed && [1, 2, 5].contains(&digit) {
                    ticks.labelled.push((self.fraction(level), number(10_f64.powf(level))));
                } else if digit == 1 && power % stride == 0 {
                    ticks.labelled.push((self.fraction(level), power_of_ten(power)));
                } else if stride <= 10 {
                    ticks.minor.push(self.fraction(level));
                }
            }
        }
    }
}

#[derive(Default)]
struct RoundValues {
    values: Vec<f64>,
    /// The decimals that tell them apart.
    decimals: usize,
}

/// The multiples in a range of a step of 1, 2 or 5 times a power of ten.
fn round_values(low: f64, high: f64, parts: f64) -> RoundValues {
    let least = (high - low) / parts;
    if !(least.is_finite() && least > 0.0) {
        return RoundValues::default();
    }
    let unit = 10_f64.powf(least.log10().floor());
    let step = unit * [1.0, 2.0, 5.0].into_iter().find(|factor| factor * unit >= 0.85 * least).unwrap_or(10.0);
    let multiples = (low / step - 1e-6).ceil() as i64..=(high / step + 1e-6).floor() as i64;
    RoundValues {
        values: multiples.map(|multiple| multiple as f64 * step).collect(),
        decimals: (-step.log10() - 1e-6).ceil() as usize,
    }
}

fn power_of_ten(power: i32) -> String {
    const RAISED: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raise = |letter: char| letter.to_digit(10).map_or('⁻', |digit| RAISED[digit as usize]);
    format!("10{}", power.to_string().chars().map(raise).collect::<String>())
}

/// A value as a label, free of rounding noise.
pub(super) fn number(value: f64) -> String {
    rounded(value, 9)
}

/// A value to `digits` significant digits at most.
pub(crate) fn rounded(value: f64, digits: usize) -> String {
    let scientific = format!("{value:.*e}", digits - 1);
    let parts =
        scientific.split_once('e').and_then(|(front, back)| Some((front.parse::<f64>().ok()?, back.parse().ok()?)));
    let text = match parts {
        Some((_, -3..=4)) | None => scientific.parse().unwrap_or(value).to_string(),
        Some((1.0, power)) => power_of_ten(power),
        Some((mantissa, power)) => format!("{mantissa}×{}", power_of_ten(power)),
    };
    text.replace('-', "−")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(scale: AxisScale, low: f64, high: f64) -> String {
        let ticks = PlotAxis { scale, low, high }.ticks("x", 5.0);
        ticks.labelled.into_iter().fold(ticks.title + ":", |all, (_, label)| all + " " + &label)
    }

    #[test]
    fn labels_are_round_and_short() {
        assert_eq!(labels(AxisScale::Linear, -1.0, 1.1), "x: −1.0 −0.5 0.0 0.5 1.0");
        assert_eq!(labels(AxisScale::Linear, 0.0, 4e-6), "x  (×10⁻⁶): 0 1 2 3 4");
        assert_eq!(labels(AxisScale::Linear, 1e6 - 2.0, 1e6 + 2.0), "x − 10⁶: −2 −1 0 1 2");
        assert_eq!(labels(AxisScale::Linear, -123_452.0, -123_448.0), "x + 1.2345×10⁵: −2 −1 0 1 2");
        assert_eq!(labels(AxisScale::Log, -12.5, -3.0), "x: 10⁻¹² 10⁻¹⁰ 10⁻⁸ 10⁻⁶ 10⁻⁴");
        assert_eq!(labels(AxisScale::Log, 1.5, 2.8), "x: 50 100 200 500");
        assert_eq!(labels(AxisScale::Log, 1.58, 1.92), "x: 40 60 80");
    }
}
