//! A plot's shaded field. In a frame it has a number for each cell, by rising y and then rising x.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use contour::ContourBuilder;
use serde::Serialize;

use super::projection::Projection;
use crate::palette::{Colour, SHADES, WALL, hex, shade};
use crate::picture::axis::Axis;
use crate::picture::canvas::{Canvas, trace};
use crate::picture::colour_bar::{ColourBar, SMOOTH};

/// A field with contours has this many shades.
const LEVELS: usize = 12;

/// Some viewers blur a small image whatever it asks for, so cells are enlarged to about this many pixels in all.
const IMAGE_SIDE: usize = 400;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Look {
    Contours,
    /// Each cell blends into the next.
    Smooth,
    Cells,
}

#[derive(Debug, Clone, Serialize)]
pub(super) struct Shading {
    pub(super) label: String,
    pub(super) start: usize,
    pub(super) rows: usize,
    pub(super) columns: usize,
    pub(super) look: Look,
    pub(super) colours: Axis,
}

impl Shading {
    pub(super) fn size(&self) -> usize {
        self.rows * self.columns
    }

    pub(super) fn values<'a>(&self, frame: &'a [f64]) -> &'a [f64] {
        &frame[self.start..][..self.size()]
    }

    pub(super) fn colour_bar(&self) -> ColourBar<'_> {
        ColourBar {
            label: &self.label,
            axis: self.colours,
            stops: &SHADES,
            shades: if self.look == Look::Contours { LEVELS } else { SMOOTH },
        }
    }

    pub(super) fn draw(&self, canvas: &mut Canvas, frame: &[f64], projection: &Projection) {
        let shares: Vec<f64> = self
            .values(frame)
            .iter()
            .map(|&value| self.colours.share(value))
            .collect();
        if self.look == Look::Contours {
            self.draw_contours(canvas, &shares, projection);
        } else {
            self.draw_image(canvas, &shares, projection);
        }
        self.colour_bar().draw(canvas, projection.area);
    }

    /// Fills the region above each level, from the lightest up.
    fn draw_contours(&self, canvas: &mut Canvas, shares: &[f64], projection: &Projection) {
        let colour = |level: usize| hex(shade(level as f64 / (LEVELS - 1) as f64));
        canvas.add(&format!(
            "<rect {} fill=\"{}\"/>",
            projection.area.attributes(),
            colour(0)
        ));
        let thresholds: Vec<f64> = (1..LEVELS).map(|level| level as f64 / LEVELS as f64).collect();
        let contours = ContourBuilder::new(self.columns, self.rows, true).lines(shares, &thresholds);
        let contours = contours.expect("a frame has a number for each cell");
        for (below, contour) in contours.iter().enumerate() {
            let mut d = String::new();
            for ring in contour.geometry() {
                let corners = ring
                    .coords()
                    .map(|at| Some(projection.at_shares(at.x / self.columns as f64, at.y / self.rows as f64)));
                d += &(trace(corners) + "Z");
            }
            canvas.add(&format!(
                "<path d=\"{d}\" fill=\"{}\" fill-rule=\"evenodd\"/>",
                colour(below + 1)
            ));
        }
    }

    fn draw_image(&self, canvas: &mut Canvas, shares: &[f64], projection: &Projection) {
        let is_sharp = self.look == Look::Cells;
        let zoom = |cells: usize| if is_sharp { (IMAGE_SIDE / cells).max(1) } else { 1 };
        let mut rows: Vec<Vec<Colour>> = Vec::new();
        for row in shares.chunks(self.columns) {
            let colours = row
                .iter()
                .map(|&share| if share.is_nan() { WALL } else { shade(share) });
            let pixels = colours.flat_map(|colour| std::iter::repeat_n(colour, zoom(self.columns)));
            rows.extend(std::iter::repeat_n(pixels.collect(), zoom(self.rows)));
        }
        if !projection.is_downward {
            rows.reverse();
        }
        let png = encode_png(&rows).expect("an image that has pixels can be written to memory");
        canvas.add(&format!(
            "<image data-mark=\"cells\" {} preserveAspectRatio=\"none\" {} href=\"data:image/png;base64,{}\"/>",
            projection.area.attributes(),
            if is_sharp {
                "style=\"image-rendering:pixelated\""
            } else {
                ""
            },
            STANDARD.encode(png)
        ));
    }
}

fn encode_png(rows: &[Vec<Colour>]) -> Result<Vec<u8>, png::EncodingError> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, rows[0].len() as u32, rows.len() as u32);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_filter(png::Filter::Up);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(rows.concat().as_flattened())?;
    writer.finish()?;
    Ok(bytes)
}
