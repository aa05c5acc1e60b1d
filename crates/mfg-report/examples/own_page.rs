//! A page of your own, from data alone.

use mfg_report::{Chart, Page, Player, ReportError, Series};

/// The density of a Brownian motion that starts with a variance of 0.1.
fn density(time: f64, x: f64) -> f64 {
    let variance = 0.1 + time;
    (-x * x / (2.0 * variance)).exp() / (std::f64::consts::TAU * variance).sqrt()
}

fn main() -> Result<(), ReportError> {
    let times: Vec<f64> = (0..=50).map(|step| f64::from(step) / 50.0).collect();
    let places: Vec<f64> = (-60..=60).map(|step| f64::from(step) / 20.0).collect();

    let peak = Series::new("peak", times.iter().map(|&time| (time, density(time, 0.0))));
    let at_time = |&time: &f64| {
        let curve = Series::new("density", places.iter().map(|&x| (x, density(time, x))));
        (time, Chart::new("The density", "x", "density").with(curve))
    };

    let mut page = Page::new("A crowd that only wanders");
    page.chart(&Chart::new("The peak", "t", "density").over_time().with(peak));
    page.player(&Player::charts("t", &times.iter().map(at_time).collect::<Vec<_>>()));
    page.write("wander.html".as_ref())
}
