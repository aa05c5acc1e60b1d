//! The two figures that show an idea rather than a run.

use std::f64::consts::TAU;

use mfg_report::{line_colour, shade};

use super::Figure;
use super::drawing::{Drawing, GREY, INK, WHITE};

fn diagram(drawing: Drawing) -> Figure {
    Figure {
        panels: vec![drawing.finish()],
        settings: "A diagram, drawn our own way; it claims nothing that a run could check.".into(),
        ..Figure::default()
    }
}

pub(super) fn players() -> Figure {
    let mut drawing = Drawing::new(680.0, 250.0);
    let place = |player: u8| {
        (
            125.0 + 80.0 * (TAU * f64::from(player) / 7.0).sin(),
            110.0 - 80.0 * (TAU * f64::from(player) / 7.0).cos(),
        )
    };
    (0..7)
        .flat_map(|one| (0..one).map(move |other| [place(one), place(other)]))
        .for_each(|pair| drawing.line(&pair, GREY));
    (0..7).for_each(|player| drawing.disc(place(player), 11.0, line_colour(usize::from(player == 0)), WHITE));
    drawing.text((125.0, 228.0), "N players: each reacts to every other");
    drawing.arrow((235.0, 110.0), (325.0, 110.0), [0.0; 2], INK);
    drawing.text((280.0, 92.0), "N → ∞");
    drawing.disc((365.0, 110.0), 11.0, line_colour(1), WHITE);
    drawing.disc((580.0, 110.0), 78.0, shade(0.15), WHITE);
    for player in (0..260).map(f64::from) {
        drawing.disc(
            (
                580.0 + 4.5 * player.sqrt() * (2.4 * player).cos(),
                110.0 + 4.5 * player.sqrt() * (2.4 * player).sin(),
            ),
            1.6,
            line_colour(0),
            line_colour(0),
        );
    }
    drawing.arrow((495.0, 98.0), (385.0, 98.0), [0.0; 2], INK);
    drawing.text((440.0, 82.0), "sees the flow");
    drawing.arrow((385.0, 122.0), (495.0, 122.0), [0.0; 2], INK);
    drawing.text((440.0, 138.0), "all act alike");
    drawing.text((505.0, 228.0), "The mean field: one player and a distribution");
    diagram(drawing)
}

pub(super) fn sir() -> Figure {
    let (mut drawing, places) = (Drawing::new(620.0, 170.0), [(50.0, 60.0), (400.0, 60.0), (570.0, 60.0)]);
    for (index, name) in ["S", "I", "R"].into_iter().enumerate() {
        drawing.disc(
            places[index],
            24.0,
            line_colour(index).map(|channel| channel / 3 + 170),
            line_colour(index),
        );
        drawing.text(places[index], name);
    }
    drawing.arrow(places[0], places[1], [26.0; 2], INK);
    drawing.text((225.0, 42.0), "β × own contact × contact of the infected");
    drawing.arrow(places[1], places[2], [26.0; 2], INK);
    drawing.text((485.0, 42.0), "γ");
    drawing.line(&[(570.0, 86.0), (570.0, 130.0), (50.0, 130.0)], INK);
    drawing.arrow((50.0, 130.0), places[0], [0.0, 26.0], INK);
    drawing.text((310.0, 146.0), "η");
    diagram(drawing)
}
