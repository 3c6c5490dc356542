//! Pictures in sequence, as a GIF.

use std::io;
use std::path::Path;

use super::colour::{Colour, mix};
use super::picture::{Limits, Picture, SOLID, Shading};
use crate::error::{Error, Result};
use crate::output::files::write_atomically;

/// Writes `pictures` of one field on one grid as a looping GIF with a single colour scale.
pub(crate) fn write_gif(path: &Path, pictures: &[Picture<'_>], frames_per_second: f64) -> Result<()> {
    let Some(first) = pictures.first() else {
        return Err(Error::invalid("an animation has no frames", "ask for at least one output time"));
    };
    let limits = Limits::of(pictures, first.shading)?;
    let (sheet, _) = first.render(limits, 1.0)?;
    let width = sheet.width as u16;
    let height = sheet.height as u16;
    let mut palette = Palette::new(first.shading);
    // In hundredths of a second; viewers slow down anything shorter than two.
    let delay = ((100.0 / frames_per_second).round() as u16).max(2);
    write_atomically(path, |out| {
        let mut encoder =
            gif::Encoder::new(out, width, height, palette.colours.as_flattened()).map_err(io::Error::other)?;
        encoder.set_repeat(gif::Repeat::Infinite).map_err(io::Error::other)?;
        for picture in pictures {
            let (raster, _) = picture.render(limits, 1.0).map_err(io::Error::other)?;
            assert_eq!((raster.width, raster.height), (sheet.width, sheet.height), "all frames show the same region");
            let buffer = raster.pixels.iter().map(|&pixel| palette.nearest(pixel)).collect();
            let frame = gif::Frame { width, height, delay, buffer, ..gif::Frame::default() };
            encoder.write_frame(&frame).map_err(io::Error::other)?;
        }
        encoder.into_inner().map(drop)
    })
}

/// One set of colours for all frames, so that nothing flickers.
struct Palette {
    colours: Vec<Colour>,
    /// The answers so far, by the top six bits of each channel.
    known: Vec<Option<u8>>,
}

impl Palette {
    /// The colour map, its blends with the streamlines, and greys for text and walls: 153 + 4 · 21 + 18 + 1,
    /// which is the 256 colours of a GIF.
    fn new(shading: Shading) -> Self {
        let ramp = |count: u8| (0..count).map(move |index| shading.colour(f64::from(index) / f64::from(count - 1)));
        let blends = [0.2, 0.4, 0.6, 0.8].into_iter();
        let blends = blends.flat_map(|cover| ramp(21).map(move |colour| mix(colour, shading.line_colour(), cover)));
        let greys = (0..18).map(|index| [15 * index; 3]);
        Self { colours: ramp(153).chain(blends).chain(greys).chain([SOLID]).collect(), known: vec![None; 1 << 18] }
    }

    fn nearest(&mut self, pixel: Colour) -> u8 {
        let key = pixel.iter().fold(0, |key, &channel| key << 6 | usize::from(channel >> 2));
        *self.known[key].get_or_insert_with(|| {
            let gap =
                |colour: Colour| colour.iter().zip(pixel).map(|(a, b)| u32::from(a.abs_diff(b)).pow(2)).sum::<u32>();
            (0..=u8::MAX).min_by_key(|&index| gap(self.colours[usize::from(index)])).unwrap_or(0)
        })
    }
}
