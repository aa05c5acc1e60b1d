//! A figure: its pictures, its data, and how it stands to the tutorial's claim.

use mfg_report::{Cell, Chart, CsvWriter, Page, Tone};

use crate::Result;

/// A claim of the tutorial, in our words, and what we found.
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

#[derive(Default)]
pub(super) struct Figure {
    /// SVG files.
    pub(super) panels: Vec<String>,
    /// The names of the columns of numbers, which follow one of labels.
    pub(super) columns: Vec<&'static str>,
    pub(super) rows: Vec<(String, Vec<f64>)>,
    /// Which settings are the tutorial's, and which ours.
    pub(super) settings: String,
    pub(super) findings: Vec<Finding>,
}

impl Figure {
    /// The charts, with their lines as the data.
    pub(super) fn of_charts(charts: &[Chart], [x, y]: [&'static str; 2]) -> Self {
        let mut rows = Vec::new();
        for (panel, series) in charts
            .iter()
            .enumerate()
            .flat_map(|(panel, chart)| chart.series().iter().map(move |series| (panel, series)))
        {
            for (index, &(x, y)) in series.points().iter().enumerate() {
                let (low, high) = series.band().get(index).copied().unwrap_or((y, y));
                rows.push((series.label().into(), vec![(panel + 1) as f64, x, y, low, high]));
            }
        }
        Self {
            panels: charts.iter().map(Chart::svg).collect(),
            columns: vec!["panel", x, y, "band_low", "band_high"],
            rows,
            ..Self::default()
        }
    }

    pub(super) fn mark_as_quick(&mut self) {
        let stamp = "<text x=\"4\" y=\"12\" font-family=\"sans-serif\" font-size=\"11\" fill=\"#d55e00\">quick run</text></svg>";
        self.panels
            .iter_mut()
            .for_each(|svg| *svg = svg.replace("</svg>", stamp));
    }

    fn panel_names(&self, name: &str) -> Vec<String> {
        (1..=self.panels.len())
            .map(|panel| {
                if self.panels.len() == 1 {
                    format!("{name}.svg")
                } else {
                    format!("{name}-{panel}.svg")
                }
            })
            .collect()
    }

    pub(super) fn files(&self, name: &str) -> Result<Vec<(String, Vec<u8>)>> {
        let mut data = Vec::new();
        let mut table = CsvWriter::new(&mut data, &[&["label"], &self.columns[..]].concat())?;
        self.rows.iter().try_for_each(|(label, numbers)| {
            table.row(
                [Cell::Text(label)]
                    .into_iter()
                    .chain(numbers.iter().copied().map(Cell::Number)),
            )
        })?;
        table.finish()?;
        let pictures = self
            .panel_names(name)
            .into_iter()
            .zip(self.panels.iter().map(|svg| svg.clone().into_bytes()));
        Ok(pictures
            .chain((!self.rows.is_empty()).then(|| (format!("{name}.csv"), data)))
            .collect())
    }

    pub(super) fn describe(&self, page: &mut Page, name: &str, title: &str) {
        page.heading(&format!("{title} ({name})"));
        self.panel_names(name).iter().for_each(|file| page.image(title, file));
        page.paragraph(&self.settings);
        for finding in &self.findings {
            page.verdict(
                if finding.agrees { Tone::Good } else { Tone::Warning },
                &format!(
                    "The tutorial: {} We measure: {} {}",
                    finding.claim,
                    finding.measured,
                    finding.verdict()
                ),
            );
        }
        if !self.rows.is_empty() {
            page.link("The data", &format!("{name}.csv"));
        }
    }

    /// For a page at the top of the book.
    pub(super) fn markdown(&self, name: &str, title: &str) -> String {
        let pictures: String = self
            .panel_names(name)
            .iter()
            .map(|file| format!("![{title}](figures/{file})\n"))
            .collect();
        let finding = |finding: &Finding| {
            format!(
                "\n> **The tutorial:** {} **We measure:** {} **{}**\n",
                finding.claim,
                finding.measured,
                finding.verdict()
            )
        };
        format!(
            "{pictures}\n*{title}. {} (`cargo xtask reproduce {name}`)*\n{}",
            self.settings,
            self.findings.iter().map(finding).collect::<String>()
        )
    }
}
