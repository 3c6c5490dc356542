//! Colours and colour maps.

/// Red, green and blue in sRGB.
pub(super) type Colour = [u8; 3];

pub(super) const WHITE: Colour = [255; 3];
pub(super) const INK: Colour = [28; 3];
pub(super) const GREY: Colour = [110; 3];
pub(super) const BAND: Colour = [200; 3];
pub(super) const GRID: Colour = [230; 3];

/// Okabe and Ito's palette for colour-blind readers, without its yellow, which is faint on white.
pub(super) const SERIES: [Colour; 7] =
    [[0, 114, 178], [213, 94, 0], [0, 158, 115], [204, 121, 167], [230, 159, 0], [86, 180, 233], [0, 0, 0]];

/// The colour at `fraction` of the way from `from` to `to`.
#[inline]
pub(super) fn mix(from: Colour, to: Colour, fraction: f32) -> Colour {
    let channel =
        |index: usize| (f32::from(from[index]) * (1.0 - fraction) + f32::from(to[index]) * fraction + 0.5) as u8;
    [channel(0), channel(1), channel(2)]
}

/// Viridis, for `fraction` from 0 to 1.
pub(super) fn sequential(fraction: f64) -> Colour {
    colorous::VIRIDIS.eval_continuous(fraction).into_array()
}

/// Blue through off-white at 0.5 to red. Lightness in Oklab falls linearly and equally on both sides.
pub(super) fn diverging(fraction: f64) -> Colour {
    let strength = (2.0 * fraction - 1.0).abs().min(1.0);
    let hue = if fraction < 0.5 { 238.0 + 24.0 * strength } else { 48.0 - 28.0 * strength };
    from_oklch(0.975 - 0.56 * strength, 0.16 * (2.0 * strength).sin(), hue.to_radians())
}

/// The conversion and its constants are Björn Ottosson's definition of Oklab.
fn from_oklch(lightness: f64, chroma: f64, hue: f64) -> Colour {
    let a = chroma * hue.cos();
    let b = chroma * hue.sin();
    let cones = [[0.396_337_8, 0.215_803_8], [-0.105_561_3, -0.063_854_2], [-0.089_484_2, -1.291_485_5]];
    let [long, medium, short] = cones.map(|[along_a, along_b]| (lightness + along_a * a + along_b * b).powi(3));
    let channels =
        [[4.076_742, -3.307_712, 0.230_97], [-1.268_438, 2.609_757, -0.341_319], [-0.004_196, -0.703_419, 1.707_615]];
    channels.map(|weights| {
        let linear = (weights[0] * long + weights[1] * medium + weights[2] * short).clamp(0.0, 1.0);
        let encoded = if linear < 0.003_130_8 { 12.92 * linear } else { 1.055 * linear.powf(1.0 / 2.4) - 0.055 };
        (255.0 * encoded).round() as u8
    })
}
