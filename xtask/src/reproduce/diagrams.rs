//! The two figures that show an idea rather than a run.

use std::f64::consts::TAU;

use mfg_report::{line_colour, shade};

use super::drawing::{Drawing, GREY, INK, WHITE, point};
use super::figure::Figure;

fn diagram(drawing: Drawing) -> Figure {
    Figure {
        panels: vec![drawing.finish()],
        settings: "A diagram, drawn our own way; it claims nothing that a run could check.".into(),
        ..Figure::default()
    }
}

pub(super) fn players() -> Figure {
    let mut drawing = Drawing::new(680.0, 250.0);
    draw_few_players(&mut drawing);
    drawing.arrow(point(235.0, 110.0), point(325.0, 110.0), INK);
    drawing.text(point(280.0, 92.0), "N → ∞");
    draw_mean_field(&mut drawing);
    diagram(drawing)
}

/// A ring of players, each joined to all the others.
fn draw_few_players(drawing: &mut Drawing) {
    const PLAYERS: u8 = 7;
    let place = |player: u8| {
        let angle = TAU * f64::from(player) / f64::from(PLAYERS);
        point(125.0 + 80.0 * angle.sin(), 110.0 - 80.0 * angle.cos())
    };
    for one in 0..PLAYERS {
        for other in 0..one {
            drawing.line(&[place(one), place(other)], GREY);
        }
    }
    for player in 0..PLAYERS {
        let colour = line_colour(if player == 0 { 1 } else { 0 });
        drawing.disc(place(player), 11.0, colour, WHITE);
    }
    drawing.text(point(125.0, 228.0), "N players: each reacts to every other");
}

/// One player, who faces a cloud of them.
fn draw_mean_field(drawing: &mut Drawing) {
    /// Turning by this spreads the cloud evenly, like the seeds of a sunflower.
    const GOLDEN_ANGLE: f64 = 2.4;
    let cloud = point(580.0, 110.0);
    drawing.disc(point(365.0, 110.0), 11.0, line_colour(1), WHITE);
    drawing.disc(cloud, 78.0, shade(0.15), WHITE);
    for player in (0..260).map(f64::from) {
        let radius = 4.5 * player.sqrt();
        let angle = GOLDEN_ANGLE * player;
        let place = cloud.shifted(radius * angle.cos(), radius * angle.sin());
        drawing.disc(place, 1.6, line_colour(0), line_colour(0));
    }
    drawing.arrow(point(495.0, 98.0), point(385.0, 98.0), INK);
    drawing.text(point(440.0, 82.0), "sees the flow");
    drawing.arrow(point(385.0, 122.0), point(495.0, 122.0), INK);
    drawing.text(point(440.0, 138.0), "all act alike");
    drawing.text(point(505.0, 228.0), "The mean field: one player and a distribution");
}

pub(super) fn sir() -> Figure {
    const RADIUS: f64 = 24.0;
    /// From a state's centre to the end of an arrow.
    const GAP: f64 = RADIUS + 2.0;
    let mut drawing = Drawing::new(620.0, 170.0);
    let susceptible = point(50.0, 60.0);
    let infected = point(400.0, 60.0);
    let recovered = point(570.0, 60.0);
    let states = [("S", susceptible), ("I", infected), ("R", recovered)];
    for (index, (name, place)) in states.into_iter().enumerate() {
        let colour = line_colour(index);
        let pale = colour.map(|channel| channel / 3 + 170);
        drawing.disc(place, RADIUS, pale, colour);
        drawing.text(place, name);
    }
    drawing.short_arrow(susceptible, infected, GAP, GAP, INK);
    drawing.text(point(225.0, 42.0), "β × own contact × contact of the infected");
    drawing.short_arrow(infected, recovered, GAP, GAP, INK);
    drawing.text(point(485.0, 42.0), "γ");
    let last_bend = susceptible.shifted(0.0, 70.0);
    drawing.line(
        &[recovered.shifted(0.0, GAP), recovered.shifted(0.0, 70.0), last_bend],
        INK,
    );
    drawing.short_arrow(last_bend, susceptible, 0.0, GAP, INK);
    drawing.text(point(310.0, 146.0), "η");
    diagram(drawing)
}
