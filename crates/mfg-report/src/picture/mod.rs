//! Every chart, map and network: a view, and the numbers that it shows.
//!
//! A view draws one frame of numbers as SVG, which needs no script. In a page, the view's twin in `page/script` reads
//! the same frames, to redraw the marks at another time, to give values on hover, and to write the CSV.

mod axis;
mod bars;
mod canvas;
mod colour_bar;
mod plot;
mod reel;
mod roads;
mod text;
mod width;

use serde::Serialize;
use serde_json::json;

use crate::Chart;
use crate::markup::as_name;
pub(crate) use bars::Bars;
use canvas::{Anchor, Canvas, point};
pub(crate) use plot::{DIRECTIONS, LEAST_CHANCE, LONGEST_ARROW, MOVES, Moves, Plot, Walls};
pub(crate) use reel::{Frames, Reel};
pub(crate) use roads::Roads;
pub(crate) use width::Width;

#[derive(Debug, Clone, Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub(crate) enum View {
    Plot(Box<Plot>),
    Bars(Bars),
    Roads(Roads),
}

#[derive(Debug, Clone)]
pub(crate) struct Picture {
    pub(crate) title: String,
    /// How to read it, in sentences.
    pub(crate) notes: Vec<String>,
    view: View,
    reel: Reel,
}

/// A picture as a page holds it.
pub(crate) struct Exhibit {
    pub(crate) svg: String,
    pub(crate) phone_svg: String,
    /// JSON for the script.
    pub(crate) data: String,
    pub(crate) notes: Vec<String>,
}

impl Picture {
    pub(crate) fn new(title: &str, notes: Vec<String>, view: View, reel: Reel) -> Self {
        Self {
            title: as_name(title),
            notes,
            view,
            reel,
        }
    }

    pub(crate) fn of_chart(chart: &Chart) -> Self {
        Self::of_charts("", &[(0.0, chart)])
    }

    /// The chart of each time. There must be one at least.
    pub(crate) fn of_charts(clock: &str, charts: &[(f64, &Chart)]) -> Self {
        let first = charts[0].1;
        let (plot, reel) = Plot::of_charts(clock, charts);
        let mut notes = Vec::from_iter((!first.note.is_empty()).then(|| first.note.clone()));
        notes.extend(plot.notes(&reel));
        Self::new(&first.title, notes, View::Plot(plot.into()), reel)
    }

    pub(crate) fn is_over_time(&self) -> bool {
        self.reel.moves() || matches!(&self.view, View::Plot(plot) if plot.is_over_time())
    }

    /// Whether half a page would be too small for it.
    pub(crate) fn needs_whole_page(&self) -> bool {
        match &self.view {
            View::Plot(plot) => plot.needs_whole_page(),
            View::Bars(bars) => bars.needs_whole_page(),
            View::Roads(roads) => roads.needs_whole_page(),
        }
    }

    /// The least height that it takes at this width.
    pub(crate) fn height(&self, width: Width) -> f64 {
        let own = match &self.view {
            View::Plot(plot) => plot.height(width),
            View::Bars(bars) => bars.height(width),
            View::Roads(roads) => roads.height(width),
        };
        let caption = if self.reel.moves() { text::LINE_HEIGHT } else { 0.0 };
        (Canvas::frame_height(&self.title, width.pixels()) + caption + own).ceil()
    }

    /// `moment` names the time of `frame`.
    fn svg(&self, width: Width, height: f64, frame: &[f64], moment: Option<&str>) -> String {
        let mut canvas = Canvas::new(&self.title, width.pixels(), height);
        if let Some(moment) = moment {
            let under_title = point(canvas.room.left, canvas.room.top);
            canvas.styled_text(under_title, Anchor::Start, moment, "data-mark=\"moment\"");
            canvas.room.top += text::LINE_HEIGHT;
            canvas.room.height -= text::LINE_HEIGHT;
        }
        match &self.view {
            View::Plot(plot) => plot.draw(&mut canvas, frame),
            View::Bars(bars) => bars.draw(&mut canvas, frame),
            View::Roads(roads) => roads.draw(&mut canvas, frame),
        }
        canvas.finish()
    }

    /// A picture that does not move, as a file of its own.
    pub(crate) fn svg_file(&self) -> String {
        let width = Width::HalfPage;
        self.svg(width, self.height(width), self.reel.still_frame(), None)
    }

    /// The picture at this size and for a phone, with about `allowance` bytes of numbers at most.
    pub(crate) fn exhibit(&self, width: Width, height: f64, allowance: usize) -> Exhibit {
        let reel = self.reel.pack(allowance);
        let moment = reel.moment();
        Exhibit {
            svg: self.svg(width, height, reel.still, moment.as_deref()),
            phone_svg: self.svg(Width::Phone, self.height(Width::Phone), reel.still, moment.as_deref()),
            notes: [self.notes.clone(), reel.losses()].concat(),
            data: json!({ "title": self.title, "view": self.view, "reel": reel }).to_string(),
        }
    }
}
