//! A figure: its pictures, its data, and how it stands to the paper's claim.

use mfg_report::{Cell, Chart, CsvWriter, Page, Tone};

use crate::common::Result;

/// A claim of the paper, in our words, and what we found.
pub(super) struct Finding {
    pub(super) claim: &'static str,
    pub(super) measured: String,
    pub(super) agrees: bool,
}

impl Finding {
    fn verdict(&self) -> &'static str {
        if self.agrees { "They agree." } else { "They disagree." }
    }
}

/// A line of a figure's data.
pub(super) struct Row {
    label: String,
    numbers: Vec<f64>,
}

impl Row {
    pub(super) fn new(label: &str, numbers: &[f64]) -> Self {
        Self {
            label: label.into(),
            numbers: numbers.into(),
        }
    }
}

pub(super) struct File {
    pub(super) name: String,
    pub(super) content: Vec<u8>,
}

#[derive(Default)]
pub(super) struct Figure {
    /// SVG files.
    pub(super) panels: Vec<String>,
    /// The names of the columns of numbers, which follow one of labels.
    pub(super) columns: Vec<&'static str>,
    pub(super) rows: Vec<Row>,
    /// Which settings are the paper's, and which ours.
    pub(super) settings: String,
    pub(super) findings: Vec<Finding>,
}

impl Figure {
    /// The charts, with their lines as the data. Its columns for the two axes get these names.
    pub(super) fn of_charts(charts: &[Chart], x_name: &'static str, y_name: &'static str) -> Self {
        let mut rows = Vec::new();
        for (panel, chart) in charts.iter().enumerate() {
            for series in chart.series() {
                for (index, &(x, y)) in series.points().iter().enumerate() {
                    let (low, high) = series.band().get(index).copied().unwrap_or((y, y));
                    rows.push(Row::new(series.label(), &[(panel + 1) as f64, x, y, low, high]));
                }
            }
        }
        Self {
            panels: charts.iter().map(Chart::svg).collect(),
            columns: vec!["panel", x_name, y_name, "band_low", "band_high"],
            rows,
            ..Self::default()
        }
    }

    pub(super) fn mark_as_quick(&mut self) {
        let stamp = r##"<text x="4" y="9" text-anchor="start" font-family="sans-serif" font-size="11" fill="#d55e00">quick run</text>"##;
        for svg in &mut self.panels {
            *svg = svg.replace("</svg>", &format!("{stamp}</svg>"));
        }
    }

    fn panel_names(&self, name: &str) -> Vec<String> {
        match self.panels.len() {
            1 => vec![format!("{name}.svg")],
            count => (1..=count).map(|panel| format!("{name}-{panel}.svg")).collect(),
        }
    }

    pub(super) fn pictures(&self, name: &str) -> impl Iterator<Item = File> {
        let named = self.panel_names(name).into_iter().zip(&self.panels);
        named.map(|(name, svg)| File {
            name,
            content: svg.as_bytes().into(),
        })
    }

    /// The data as CSV, if there is any.
    pub(super) fn table(&self, name: &str) -> Result<Option<File>> {
        if self.rows.is_empty() {
            return Ok(None);
        }
        let mut content = Vec::new();
        let mut table = CsvWriter::new(&mut content, &[&["label"], &self.columns[..]].concat())?;
        for row in &self.rows {
            let numbers = row.numbers.iter().copied().map(Cell::Number);
            table.row([Cell::Text(&row.label)].into_iter().chain(numbers))?;
        }
        table.finish()?;
        Ok(Some(File {
            name: format!("{name}.csv"),
            content,
        }))
    }

    pub(super) fn describe(&self, page: &mut Page, name: &str, title: &str) {
        page.heading(&format!("{title} ({name})"));
        for file in self.panel_names(name) {
            page.image(title, &file);
        }
        page.paragraph(&self.settings);
        for finding in &self.findings {
            let Finding { claim, measured, .. } = finding;
            let verdict = finding.verdict();
            let tone = if finding.agrees { Tone::Good } else { Tone::Warning };
            page.verdict(tone, &format!("The paper: {claim} We measure: {measured} {verdict}"));
        }
        if !self.rows.is_empty() {
            page.link("The data", &format!("{name}.csv"));
        }
    }

    /// What a page at the top of the book includes.
    pub(super) fn markdown(&self, name: &str, title: &str) -> File {
        let mut text = String::new();
        for file in self.panel_names(name) {
            text += &format!("![{title}](figures/{file})\n");
        }
        text += &format!("\n*{title}. {} (`cargo xtask reproduce {name}`)*\n", self.settings);
        for finding in &self.findings {
            let Finding { claim, measured, .. } = finding;
            let verdict = finding.verdict();
            text += &format!("\n> **The paper:** {claim} **We measure:** {measured} **{verdict}**\n");
        }
        File {
            name: format!("{name}.md"),
            content: text.into(),
        }
    }
}
