//! Bar and line charts as SVG files.

use std::error::Error;
use std::ops::Range;
use std::path::Path;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

pub type Drawn = Result<(), Box<dyn Error>>;
type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

const FONT: &str = "sans-serif";
const GRID: RGBColor = RGBColor(225, 225, 225);
const PEER: RGBColor = RGBColor(170, 170, 170);
const LEGEND_WIDTH: u32 = 190;

/// Okabe and Ito's colours, which stay apart for colour-blind readers, with grey for yellow.
const COLOURS: [RGBColor; 8] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(140, 140, 140),
    RGBColor(0, 0, 0),
];

/// About three significant digits.
pub fn number(value: f64) -> String {
    let decimals = match value.abs() {
        99.95.. => 0,
        9.995.. => 1,
        0.0 | 0.0995.. => 2,
        _ => 3,
    };
    format!("{value:.decimals$}")
}

/// A log axis is drawn as a linear one of exponents, which puts its ticks on whole powers.
#[derive(Clone, Copy)]
pub struct Axis {
    title: &'static str,
    base: Option<u8>,
}

impl Axis {
    pub const fn linear(title: &'static str) -> Self {
        Self { title, base: None }
    }

    pub const fn log(title: &'static str, base: u8) -> Self {
        let base = Some(base);
        Self { title, base }
    }

    fn place(self, value: f64) -> f64 {
        self.base
            .map_or(value, |base| value.max(1.0).log(base.into()))
    }

    fn label(self, place: f64) -> String {
        let value = self.base.map_or(place, |base| f64::from(base).powf(place));
        // Adding zero turns -0 into 0.
        ((value * 1e3).round() / 1e3 + 0.0).to_string()
    }

    /// A range that holds zero and all `values`, and the most ticks that it should have.
    fn fit(self, values: impl Iterator<Item = f64>) -> (Range<f64>, usize) {
        let places = values.map(|value| self.place(value));
        let (low, high) = places.fold((0.0, 1.0), |(low, high), p| (p.min(low), p.max(high)));
        match self.base {
            None => (low..high * 1.04, 10),
            Some(_) => {
                let powers = (high - 1e-9).ceil();
                (0.0..powers, powers as usize + 1)
            }
        }
    }
}

pub struct Bar {
    pub name: String,
    pub value: f64,
    pub ours: bool,
}

/// One chart of named lines.
pub struct Panel {
    pub title: String,
    lines: Vec<(String, Vec<(f64, f64)>)>,
}

impl Panel {
    pub fn new(title: &str) -> Self {
        Self {
            title: title.to_owned(),
            lines: Vec::new(),
        }
    }

    pub fn add(&mut self, line: &str, x: f64, y: f64) {
        match self.lines.iter_mut().find(|(name, _)| name == line) {
            Some((_, points)) => points.push((x, y)),
            None => self.lines.push((line.to_owned(), vec![(x, y)])),
        }
    }
}

/// Draws below a title, on white so that the chart can be read on a dark page too.
fn sheet(path: &Path, size: (u32, u32), title: &str, draw: impl FnOnce(&Area) -> Drawn) -> Drawn {
    let root = SVGBackend::new(path, size).into_drawing_area();
    root.fill(&WHITE)?;
    draw(&root.margin(12, 0, 0, 0).titled(title, (FONT, 24))?)?;
    Ok(root.present()?)
}

fn text(side: HPos) -> TextStyle<'static> {
    TextStyle::from((FONT, 17)).pos(Pos::new(side, VPos::Center))
}

/// Horizontal bars, the shortest at the top.
pub fn bars(path: &Path, title: &str, axis: Axis, mut bars: Vec<Bar>) -> Drawn {
    bars.sort_by(|a, b| b.value.total_cmp(&a.value));
    sheet(path, (860, 120 + 28 * bars.len() as u32), title, |area| {
        let (range, ticks) = axis.fit(bars.iter().map(|bar| bar.value));
        let left = range.start;
        let mut chart = ChartBuilder::on(area)
            .margin(12)
            .margin_left(270)
            .margin_right(60)
            .x_label_area_size(50)
            .build_cartesian_2d(range, -0.6..bars.len() as f64 - 0.4)?;
        chart
            .configure_mesh()
            .disable_y_mesh()
            .max_light_lines(0)
            .bold_line_style(GRID)
            .label_style((FONT, 17))
            .x_labels(ticks)
            .x_label_formatter(&|&place| axis.label(place))
            .x_desc(axis.title)
            .draw()?;
        // Text goes on the sheet, since the chart would clip it.
        let origin = area.get_base_pixel();
        let write = |words: &str, point, gap: i32, side| {
            let (x, y) = chart.backend_coord(&point);
            area.draw_text(words, &text(side), (x - origin.0 + gap, y - origin.1))
        };
        for (row, bar) in (0..).map(f64::from).zip(&bars) {
            let end = axis.place(bar.value);
            let colour = if bar.ours { COLOURS[0] } else { PEER };
            let shape = Rectangle::new([(0.0, row - 0.35), (end, row + 0.35)], colour.filled());
            chart.plotting_area().draw(&shape)?;
            write(&bar.name, (left, row), -8, HPos::Right)?;
            write(&number(bar.value), (end.max(0.0), row), 6, HPos::Left)?;
        }
        Ok(())
    })
}

/// Panels side by side on the same scales. They have the same lines, and share one legend.
pub fn lines(path: &Path, title: &str, x: Axis, y: Axis, panels: &[Panel]) -> Drawn {
    let points = || {
        panels
            .iter()
            .flat_map(|p| &p.lines)
            .flat_map(|line| &line.1)
    };
    let (x_range, x_ticks) = x.fit(points().map(|point| point.0));
    let (y_range, y_ticks) = y.fit(points().map(|point| point.1));
    let width = (520 * panels.len() as u32).max(680);
    sheet(path, (width + LEGEND_WIDTH, 480), title, |area| {
        let (charts, legend) = area.split_horizontally(width);
        for (area, panel) in charts.split_evenly((1, panels.len())).iter().zip(panels) {
            let mut chart = ChartBuilder::on(area)
                .caption(&panel.title, (FONT, 19))
                .margin(16)
                .x_label_area_size(48)
                .y_label_area_size(if y.base.is_some() { 84 } else { 60 })
                .build_cartesian_2d(x_range.clone(), y_range.clone())?;
            chart
                .configure_mesh()
                .x_desc(x.title)
                .y_desc(y.title)
                .x_labels(x_ticks)
                .y_labels(y_ticks)
                .x_label_formatter(&|&place| x.label(place))
                .y_label_formatter(&|&place| y.label(place))
                .label_style((FONT, 17))
                .bold_line_style(GRID)
                .max_light_lines(0)
                .draw()?;
            for ((_, points), colour) in panel.lines.iter().zip(COLOURS) {
                let places = points
                    .iter()
                    .map(|point| (x.place(point.0), y.place(point.1)));
                chart.draw_series(LineSeries::new(places, colour.stroke_width(2)))?;
            }
        }
        for (row, ((name, _), colour)) in (0..).zip(panels[0].lines.iter().zip(COLOURS)) {
            let top = 56 + 24 * row;
            legend.draw(&PathElement::new(
                [(4, top), (28, top)],
                colour.stroke_width(3),
            ))?;
            legend.draw_text(name, &text(HPos::Left), (36, top))?;
        }
        Ok(())
    })
}

/// Our figure over each of two peers', where it takes part.
pub struct Ratios {
    pub work: &'static str,
    pub ratios: [Option<f64>; 2],
}

/// Bars that go left from 1 where we are faster and right where we are slower, on a log scale.
pub fn ratios(path: &Path, title: &str, peers: [&str; 2], rows: &[Ratios]) -> Drawn {
    const BAR: f64 = 0.38;
    let places = || {
        rows.iter()
            .flat_map(|row| row.ratios)
            .flatten()
            .map(f64::log10)
    };
    // With room for a number beyond the longest bar.
    let left = places().fold(-1.0, f64::min) - 0.3;
    let right = places().fold(0.5, f64::max) + 0.3;
    let top = rows.len() as f64;
    sheet(path, (900, 170 + 42 * rows.len() as u32), title, |area| {
        let chart = ChartBuilder::on(area)
            .margin(20)
            .margin_top(44)
            .margin_bottom(60)
            .margin_left(270)
            .build_cartesian_2d(left..right, 0.0..top)?;
        let plot = chart.plotting_area();
        let origin = area.get_base_pixel();
        let write = |words: &str, point, (right, down): (i32, i32), side| {
            let (x, y) = chart.backend_coord(&point);
            area.draw_text(
                words,
                &text(side),
                (x - origin.0 + right, y - origin.1 + down),
            )
        };
        let rule = |x, style: ShapeStyle| plot.draw(&PathElement::new([(x, 0.0), (x, top)], style));

        let steps = (-6..6).flat_map(|power| [1.0, 3.0].map(|step| step * 10_f64.powi(power)));
        for step in steps.filter(|step| (left..right).contains(&step.log10())) {
            rule(step.log10(), GRID.into())?;
            let words = ((step * 1e6).round() / 1e6).to_string();
            write(&words, (step.log10(), 0.0), (0, 16), HPos::Center)?;
        }
        write("← waitline is faster", (0.0, 0.0), (-10, 42), HPos::Right)?;
        write("slower →", (0.0, 0.0), (10, 42), HPos::Left)?;
        write("log scale", (left, 0.0), (0, 42), HPos::Left)?;

        for (index, row) in (0..).map(f64::from).zip(rows) {
            let middle = top - index - 0.5;
            write(row.work, (left, middle), (-8, 0), HPos::Right)?;
            let bars = row.ratios.iter().zip(COLOURS);
            let bars: Vec<_> = bars
                .filter_map(|(ratio, colour)| Some(((*ratio)?, colour)))
                .collect();
            let mut upper = middle + BAR * bars.len() as f64 / 2.0;
            for (ratio, colour) in bars {
                let end = ratio.log10();
                plot.draw(&Rectangle::new(
                    [(0.0, upper), (end, upper - BAR)],
                    colour.filled(),
                ))?;
                let (gap, side) = if end < 0.0 {
                    (-6, HPos::Right)
                } else {
                    (6, HPos::Left)
                };
                write(&number(ratio), (end, upper - BAR / 2.0), (gap, 0), side)?;
                upper -= BAR;
            }
        }
        rule(0.0, BLACK.stroke_width(2))?;

        for ((peer, colour), x) in peers.into_iter().zip(COLOURS).zip([270, 420]) {
            area.draw(&Rectangle::new([(x, 14), (x + 16, 30)], colour.filled()))?;
            area.draw_text(peer, &text(HPos::Left), (x + 24, 22))?;
        }
        Ok(())
    })
}
