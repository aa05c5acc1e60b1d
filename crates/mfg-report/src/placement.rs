//! Drawing positions for a network that has none, by stress majorisation (Gansner, Koren and North, 2004).
//!
//! It lowers Σ (|x_i − x_j| − d_ij)² / d_ij, where d_ij counts the links from i to j, by moving one node at a time.

use std::collections::VecDeque;

/// Every node keeps its distance to this many others, which bounds the work for large networks.
const ANCHORS: usize = 60;

const SWEEPS: usize = 150;

/// Nodes count as at least this far apart, so that two in one place divide nothing by 0.
const LEAST_DISTANCE: f64 = 1e-9;

#[derive(Clone, Copy)]
struct Place {
    x: f64,
    y: f64,
}

struct Anchor {
    node: usize,
    /// The number of links to each node.
    hops: Vec<f64>,
}

/// How far one node should be from `other`.
struct Wish {
    other: usize,
    distance: f64,
}

/// Positions whose distances follow the numbers of links between the nodes, by stress majorisation.
pub fn place_nodes(nodes: usize, links: &[[usize; 2]]) -> Vec<[f64; 2]> {
    let mut neighbours = vec![Vec::new(); nodes];
    for &[from, to] in links.iter().filter(|[from, to]| from != to) {
        neighbours[from].push(to);
        neighbours[to].push(from);
    }
    let anchors = choose_anchors(&neighbours);
    let mut places: Vec<Place> = (0..nodes).map(|node| first_place(node, &anchors)).collect();
    for _ in 0..SWEEPS {
        for (node, linked) in neighbours.iter().enumerate() {
            let from_anchors = anchors.iter().map(|anchor| Wish {
                other: anchor.node,
                distance: anchor.hops[node],
            });
            let from_neighbours = linked.iter().map(|&other| Wish { other, distance: 1.0 });
            let wishes = from_anchors.chain(from_neighbours).filter(|wish| wish.other != node);
            places[node] = better_place(places[node], wishes, &places);
        }
    }
    places.into_iter().map(|place| [place.x, place.y]).collect()
}

/// Each anchor is the first of the nodes farthest from the anchors before it.
fn choose_anchors(neighbours: &[Vec<usize>]) -> Vec<Anchor> {
    let nodes = neighbours.len();
    let mut anchors = Vec::new();
    let mut nearest = vec![f64::INFINITY; nodes];
    while anchors.len() < ANCHORS.min(nodes)
        && let Some(node) = (0..nodes).rev().max_by(|&a, &b| nearest[a].total_cmp(&nearest[b]))
    {
        let hops = hops_from(node, neighbours);
        for (nearest, &count) in nearest.iter_mut().zip(&hops) {
            *nearest = nearest.min(count);
        }
        anchors.push(Anchor { node, hops });
    }
    anchors
}

/// Between the first two anchors across, and the next two upwards. A jitter parts nodes that these do not tell apart.
fn first_place(node: usize, anchors: &[Anchor]) -> Place {
    let hops = |anchor: usize| anchors[anchor % anchors.len()].hops[node];
    let jitter = 0.3 * (node as f64 * 2.4).sin();
    Place {
        x: (hops(0) - hops(1)) / 2.0,
        y: (hops(3) - hops(2)) / 2.0 + jitter,
    }
}

/// The weighted mean of the places nearest to `own` that would each meet one of the `wishes`.
fn better_place(own: Place, wishes: impl Iterator<Item = Wish>, places: &[Place]) -> Place {
    let mut sum = Place { x: 0.0, y: 0.0 };
    let mut total_weight = 0.0;
    for wish in wishes {
        let other = places[wish.other];
        let dx = own.x - other.x;
        let dy = own.y - other.y;
        let stretch = wish.distance / (dx * dx + dy * dy).sqrt().max(LEAST_DISTANCE);
        let weight = 1.0 / wish.distance;
        sum.x += weight * (other.x + stretch * dx);
        sum.y += weight * (other.y + stretch * dy);
        total_weight += weight;
    }
    if total_weight > 0.0 {
        Place {
            x: sum.x / total_weight,
            y: sum.y / total_weight,
        }
    } else {
        own
    }
}

/// A node that cannot be reached counts as just beyond the farthest that can.
fn hops_from(start: usize, neighbours: &[Vec<usize>]) -> Vec<f64> {
    let mut hops = vec![None; neighbours.len()];
    let mut queue = VecDeque::from([(start, 0.0)]);
    let mut farthest = 0.0;
    while let Some((node, count)) = queue.pop_front() {
        if hops[node].is_none() {
            hops[node] = Some(count);
            farthest = count;
            queue.extend(neighbours[node].iter().map(|&next| (next, count + 1.0)));
        }
    }
    hops.into_iter().map(|count| count.unwrap_or(farthest + 1.0)).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_ring_is_drawn_round() {
        let links: Vec<_> = (0..12).map(|node| [node, (node + 1) % 12]).collect();
        let places = super::place_nodes(12, &links);
        let apart = |a: usize, b: usize| (places[a][0] - places[b][0]).hypot(places[a][1] - places[b][1]);
        assert!(
            (0..6).all(|node| apart(node, node + 6) > 3.0 * apart(node, node + 1)),
            "{places:?}"
        );
    }
}
