//! Markdown and CSV tables, and the wording of figures.

use std::path::Path;
use std::{fmt, fs};

use waitline_charts::Drawn;
pub use waitline_charts::number;

use crate::stats::Spread;

pub struct Table {
    /// The header, then the body.
    rows: Vec<Vec<String>>,
}

impl Table {
    pub fn new(header: &[&str]) -> Self {
        Self {
            rows: vec![header.iter().map(|&title| title.to_owned()).collect()],
        }
    }

    /// Adds a row, cut or padded to the header's width.
    pub fn push(&mut self, cells: impl Into<Vec<String>>) {
        let mut cells = cells.into();
        cells.resize(self.rows[0].len(), String::new());
        self.rows.push(cells);
    }

    pub fn is_empty(&self) -> bool {
        self.rows.len() == 1
    }

    /// Prints the table under a heading, unless it is empty.
    pub fn print(&self, heading: &str, caption: &str) {
        if !self.is_empty() {
            println!("### {heading}\n\n{caption}\n\n{self}");
        }
    }

    fn to_csv(&self) -> String {
        self.rows.iter().map(|row| row.join(",") + "\n").collect()
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut widths = vec![3; self.rows[0].len()];
        for row in &self.rows {
            for (width, cell) in widths.iter_mut().zip(row) {
                *width = cell.chars().count().max(*width);
            }
        }
        let rule: Vec<String> = widths.iter().map(|&width| "-".repeat(width)).collect();
        for row in [&self.rows[0], &rule].into_iter().chain(&self.rows[1..]) {
            for (cell, width) in row.iter().zip(&widths) {
                write!(f, "| {cell:width$} ")?;
            }
            writeln!(f, "|")?;
        }
        Ok(())
    }
}

/// Writes a CSV file and draws an SVG file, of these names, unless there is no data.
pub fn save(
    directory: &Path,
    [csv, svg]: [&str; 2],
    data: &Table,
    draw: impl FnOnce(&Path) -> Drawn,
) -> Result<(), String> {
    if data.is_empty() {
        return Ok(());
    }
    let csv = directory.join(csv).with_extension("csv");
    let write = || -> Drawn {
        fs::create_dir_all(directory)?;
        fs::write(&csv, data.to_csv())?;
        draw(&directory.join(svg).with_extension("svg"))
    };
    write().map_err(|error| format!("cannot write to {}: {error}", directory.display()))?;
    eprintln!("  wrote {}", csv.display());
    Ok(())
}

pub fn time(nanos: f64) -> String {
    match nanos {
        1e9.. => format!("{} s", number(nanos / 1e9)),
        1e6.. => format!("{} ms", number(nanos / 1e6)),
        1e3.. => format!("{} µs", number(nanos / 1e3)),
        _ => format!("{} ns", number(nanos)),
    }
}

pub fn range(spread: Spread, show: fn(f64) -> String) -> String {
    format!("{} to {}", show(spread.min), show(spread.max))
}

pub fn verdict(met: bool) -> String {
    if met { "met" } else { "**missed**" }.to_owned()
}
