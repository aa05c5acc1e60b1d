//! What both routing games show of a road network.

use mfg_discrete::routing::{Network, Trip};
use mfg_report::{Cell, Draft, Page, Player, place_nodes, short};

use crate::failure::Result;

pub(super) const LINKS: &str = "links.csv";

pub(super) fn sizes(network: &Network, trips: &[Trip]) -> Vec<(&'static str, String)> {
    let closed = network.links.iter().filter(|link| !link.is_open()).count();
    vec![
        ("nodes", network.nodes.len().to_string()),
        (
            "links",
            if closed == 0 {
                network.links.len().to_string()
            } else {
                format!("{} ({closed} closed)", network.links.len())
            },
        ),
        ("trips", trips.len().to_string()),
        ("vehicles", short(trips.iter().map(|trip| trip.vehicles).sum(), 7)),
    ]
}

/// Writes `links.csv` and draws the network, from tables by step and link.
pub(super) fn write(
    draft: &mut Draft,
    page: &mut Page,
    network: &Network,
    dt: f64,
    [entering, on_link, times]: [&[f64]; 3],
) -> Result<()> {
    let Network { nodes, links, .. } = network;
    draft.write_table(LINKS, &["step", "link", "from", "to", "entering", "on_link", "travel_time"], |table| {
        (0..entering.len()).try_for_each(|at| {
            let (step, link) = (at / links.len(), at % links.len());
            let place = [
                Cell::Count(step),
                Cell::Count(link + 1),
                Cell::Text(&nodes[links[link].from].name),
                Cell::Text(&nodes[links[link].to].name),
            ];
            table.row(place.into_iter().chain([entering[at], on_link[at], times[at]].map(Cell::Number)))
        })
    })?;
    let ends: Vec<[usize; 2]> = links.iter().map(|link| [link.from, link.to]).collect();
    let given: Option<Vec<[f64; 2]>> = nodes.iter().map(|node| node.position).collect();
    page.heading("The network and its loads");
    if given.is_none() {
        page.paragraph("The model does not place every node, so the layout is automatic.");
    }
    let places = given.unwrap_or_else(|| place_nodes(nodes.len(), &ends));
    let named: Vec<_> = nodes.iter().map(|node| node.name.clone()).zip(places).collect();
    page.player(&Player::network(&named, &ends, entering.len() / links.len(), dt, |step, link| {
        let (at, free) = (step * links.len() + link, links[link].free_flow_time.max(dt));
        [on_link[at], if free > 0.0 && times[at].is_finite() { times[at] / free } else { 1.0 }]
    }));
    Ok(())
}
