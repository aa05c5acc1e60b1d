//! The traffic on Braess's network at its equilibrium.

use mfg::{Method, Model, short};
use mfg_discrete::routing::Routing;
use mfg_models::Game;
use mfg_report::line_colour;

use super::drawing::{Drawing, GREY, INK, Point, WHITE, point};
use super::figure::{Figure, Finding, Row};
use crate::common::Result;
use crate::games::{exactly, figure, game};

/// The steps that the paper shows.
const STEPS: [usize; 5] = [0, 1, 8, 10, 16];

const PANELS_IN_A_ROW: usize = 3;
const NODE_RADIUS: f64 = 11.0;

/// A smaller share of the drivers is not drawn.
const LEAST_SHOWN: f64 = 0.005;

/// Below this exploitability, a policy counts as the equilibrium.
const SOLVED: f64 = 1e-3;

const SETTINGS: &str = "The paper's 20 steps and mirror descent. The links are those of Cabannes et al.; \
    the rate of 1 and the 500 iterations are ours.";

/// The drivers who are in one place.
struct Group {
    label: String,
    centre: Point,
    share: f64,
}

/// The network at one step.
struct Panel<'a> {
    roads: &'a Routing,
    corner: Point,
    step: usize,
    /// The share of the drivers on each link.
    loads: &'a [f64],
}

impl Panel<'_> {
    fn place(&self, node: usize) -> Point {
        match self.roads.network().nodes[node].position {
            Some([x, y]) => self.corner.shifted(45.0, 195.0).shifted(60.0 * x, -72.0 * y),
            None => self.corner,
        }
    }

    fn groups(&self) -> Vec<Group> {
        let network = self.roads.network();
        let mut groups = Vec::new();
        for (link, &share) in network.links.iter().zip(self.loads) {
            groups.push(Group {
                label: format!("{}-{}", network.nodes[link.from].name, network.nodes[link.to].name),
                centre: self.place(link.from).halfway_to(self.place(link.to)),
                share,
            });
        }
        // Those on no link have not left yet, or have arrived.
        let trip = &self.roads.trips()[0];
        let (label, node) = match self.step {
            0 => ("waiting", trip.origin),
            _ => ("arrived", trip.destination),
        };
        groups.push(Group {
            label: label.into(),
            centre: self.place(node).shifted(0.0, -38.0),
            share: 1.0 - self.loads.iter().sum::<f64>(),
        });
        groups
    }

    fn draw(&self, drawing: &mut Drawing) {
        let network = self.roads.network();
        drawing.text(self.corner.shifted(135.0, 18.0), &format!("step {}", self.step));
        for link in &network.links {
            drawing.short_arrow(
                self.place(link.from),
                self.place(link.to),
                NODE_RADIUS,
                NODE_RADIUS,
                GREY,
            );
        }
        for Group { centre, share, .. } in self.groups() {
            if share > LEAST_SHOWN {
                drawing.disc(centre, 25.0 * share.sqrt(), line_colour(5), WHITE);
                drawing.text(centre, &short(share, 2));
            }
        }
        for (index, node) in network.nodes.iter().enumerate() {
            drawing.disc(self.place(index), NODE_RADIUS, WHITE, INK);
            drawing.text(self.place(index), &node.name);
        }
    }
}

pub(super) fn traffic() -> Result<Figure> {
    let options = exactly(500, Method::MirrorDescent);
    let open = mfg::solve(&Model::open("braess")?, &options)?;
    let closed = mfg::solve(&Model::open("braess-closed")?, &options)?;

    let Game::Routing(roads) = game("braess")? else {
        return Err("not a routing game".into());
    };
    let traffic = roads.traffic(open.policy()?)?;
    let loads_by_step: Vec<&[f64]> = traffic.on_link.chunks(roads.network().links.len()).collect();
    let mut drawing = Drawing::new(810.0, 440.0);
    let mut rows = Vec::new();
    for (index, step) in STEPS.into_iter().enumerate() {
        let panel = Panel {
            roads: &roads,
            corner: point(
                270.0 * (index % PANELS_IN_A_ROW) as f64,
                220.0 * (index / PANELS_IN_A_ROW) as f64,
            ),
            step,
            loads: loads_by_step[step],
        };
        panel.draw(&mut drawing);
        for group in panel.groups() {
            rows.push(Row::new(&group.label, &[step as f64, group.share]));
        }
    }
    drawing.text(point(675.0, 320.0), "A disc's area is the share of drivers");
    drawing.text(point(675.0, 340.0), "on that link, or waiting at an end.");

    let trip = -figure(&open, "value")?;
    let trip_if_closed = -figure(&closed, "value")?;
    let paradox = Finding {
        claim: "Mirror descent finds the equilibrium of Braess's paradox.",
        measured: format!(
            "an exploitability of {}, and a trip of {} against {} without the middle link.",
            short(open.exploitability(), 2),
            short(trip, 4),
            short(trip_if_closed, 4)
        ),
        agrees: open.exploitability() < SOLVED && trip > trip_if_closed,
    };
    Ok(Figure {
        panels: vec![drawing.finish()],
        columns: vec!["step", "share"],
        rows,
        settings: SETTINGS.into(),
        findings: vec![paradox],
    })
}
