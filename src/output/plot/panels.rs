//! Several charts on one sheet.

use std::path::Path;

use super::chart::{Chart, DrawnChart};
use super::drawing::{Anchor, Drawing, SheetArea};
use super::frame::LARGE;
use super::series::draw_legend;
use crate::error::Result;

/// The area of the data in a panel.
const PANEL_SIZE: [f64; 2] = [380.0, 280.0];
const COLUMNS: usize = 2;
const TITLE_ROOM: f64 = 30.0;

/// Charts of the same series, which share a title and a legend.
#[derive(Clone, Debug)]
pub(crate) struct Panels {
    pub(crate) title: String,
    pub(crate) charts: Vec<Chart>,
}

impl Panels {
    /// Writes PNG or SVG, as the extension of `path` says.
    pub(crate) fn write(&self, path: &Path) -> Result<()> {
        super::write_drawing(&self.drawing(), path)
    }

    pub(super) fn drawing(&self) -> Drawing {
        let mut panels: Vec<DrawnChart> = Vec::new();
        for (index, chart) in self.charts.iter().enumerate() {
            let first_in_row = &self.charts[index - index % COLUMNS];
            let repeats_names =
                index % COLUMNS > 0 && !chart.row_names().is_empty() && chart.row_names() == first_in_row.row_names();
            let mut panel = chart.draw_data(PANEL_SIZE, !repeats_names);
            panel.frame.draw(&mut panel.drawing, &chart.title);
            panels.push(panel);
        }
        // The frames of a column line up, whatever the widths of their labels.
        let widest = |column: usize, width: fn(&DrawnChart) -> f64| {
            panels.iter().skip(column).step_by(COLUMNS).map(width).fold(0.0, f64::max)
        };
        let mut sheet = Drawing::new([0.0, TITLE_ROOM]);
        let mut corners = Vec::new();
        for row in panels.chunks(COLUMNS) {
            let top = sheet.size[1];
            let mut left = 0.0;
            for (column, DrawnChart { drawing, frame, .. }) in row.iter().enumerate() {
                left += widest(column, |panel| panel.frame.area.left);
                sheet.add_drawing(drawing, [left - frame.area.left, top]);
                corners.push([left, top + frame.area.top]);
                corners.push([left + frame.area.size()[0], top + frame.area.bottom]);
                left += widest(column, |panel| panel.drawing.size[0] - panel.frame.area.left);
            }
        }
        let Some(&first) = corners.first() else { return sheet };
        let last = corners.iter().fold(first, |last, corner| [last[0].max(corner[0]), last[1].max(corner[1])]);
        let room = sheet.size[0] - 16.0;
        sheet.text_within(room, &self.title, [0.5 * sheet.size[0], 22.0], LARGE + 1.0, Anchor::Middle);
        let has_guides = panels.iter().any(|panel| !panel.guides.is_empty());
        draw_legend(&mut sheet, SheetArea::new(first, last), &self.charts[0].series, has_guides);
        let remarks: Vec<&String> = self.charts.iter().flat_map(|chart| &chart.remarks).collect();
        for (index, remark) in remarks.iter().enumerate() {
            if !remarks[..index].contains(remark) {
                sheet.add_footnote(remark);
            }
        }
        sheet
    }
}
