//! A chart of how the players divide among named things, step by step.

use mfg_report::{Chart, Series};

/// The palette has this many colours.
pub(super) const MOST_LINES: usize = 7;

/// With more things than lines, each is a shaded strip. These are the most strips, and the most steps along each.
const MOST_STRIPS: usize = 40;
const MOST_STRIP_STEPS: usize = 400;

/// The `most` indices with the largest `weights`, in rising order.
pub(super) fn heaviest(weights: &[f64], most: usize) -> Vec<usize> {
    let mut order: Vec<usize> = (0..weights.len()).collect();
    order.sort_by(|&a, &b| weights[b].total_cmp(&weights[a]));
    order.truncate(most);
    order.sort_unstable();
    order
}

pub(super) struct Shares<'a> {
    /// What one of the things is, such as a state.
    pub(super) thing: &'a str,
    pub(super) count: usize,
    pub(super) steps: usize,
    pub(super) name: &'a dyn Fn(usize) -> String,
    /// By step and thing.
    pub(super) share: &'a dyn Fn(usize, usize) -> f64,
}

impl Shares<'_> {
    pub(super) fn most_common(&self, most: usize) -> Vec<usize> {
        if self.count <= most {
            return (0..self.count).collect();
        }
        let total = |index: usize| (0..self.steps).map(|step| (self.share)(step, index)).sum();
        let totals: Vec<f64> = (0..self.count).map(total).collect();
        heaviest(&totals, most)
    }

    /// `measure` says what each share is a share of.
    pub(super) fn chart(&self, title: &str, measure: &str) -> Chart {
        if self.count > MOST_LINES {
            return self.strips(title, measure);
        }
        let mut chart = Chart::new(title, "step", measure).over_time();
        for index in 0..self.count {
            let points = (0..self.steps).map(|step| (step as f64, (self.share)(step, index)));
            chart = chart.with(Series::new((self.name)(index), points));
        }
        chart
    }

    fn strips(&self, title: &str, measure: &str) -> Chart {
        let every = self.steps.div_ceil(MOST_STRIP_STEPS);
        let steps: Vec<usize> = (0..self.steps).collect();
        let strip = |index: usize| {
            // One step of each stretch could miss a whole cycle.
            let mean = |stretch: &[usize]| {
                stretch.iter().map(|&step| (self.share)(step, index)).sum::<f64>() / stretch.len() as f64
            };
            ((self.name)(index), steps.chunks(every).map(mean).collect())
        };
        let strips = self.most_common(MOST_STRIPS).into_iter().map(strip).collect();
        let mut notes = Vec::new();
        if self.count > MOST_STRIPS {
            notes.push(format!("The {MOST_STRIPS} most common of {} are shown.", self.count));
        }
        if every > 1 {
            notes.push(format!("Each cell is the mean over {every} steps."));
        }
        let span = (-0.5, self.steps.next_multiple_of(every) as f64 - 0.5);
        Chart::new(title, "step", self.thing)
            .over_time()
            .with_strips(measure, span, strips)
            .with_note(notes.join(" "))
    }
}
